"""Reliability bands."""

import sys

from tests.benchmarks.baseline import TIMES, against_yardstick, scipy_band
from tests.benchmarks.harness import Measurement, best_time, process
from tests.support import ROOT, brake


def run():
    seconds, megabytes, _ = min(
        process([sys.executable, "-m", "robustrel", "bounds", ROOT / "paper_examples/brake_case1.toml"])
        for _ in range(3)
    )
    imports = min(process([sys.executable, "-c", "import scipy.stats"])[0] for _ in range(3))
    yield Measurement("`robustrel bounds`, whole process", seconds, "importing scipy.stats", imports, megabytes)

    system = brake("prior").system
    band, theirs = system.reliability(TIMES), scipy_band(system, TIMES)
    missed = max((theirs[0] - band.lower).max(), (band.upper - theirs[1]).max())
    seconds = best_time(lambda: system.reliability(TIMES), 20)
    yield Measurement("brake prior, 200 times", seconds, *against_yardstick(), note=f"which errs by up to {missed:.1e}")
