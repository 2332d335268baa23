"""Whole commands on groups in which every alpha factor has a range, in CPU time."""

import tempfile
from pathlib import Path

from tests.benchmarks.harness import Measurement, command_seconds
from tests.support import ROOT

COSTS = "\n[costs]\npreventive = 1\ncorrective = 10\n"


def run():
    start_up = "start-up alone", command_seconds("--version")
    with tempfile.TemporaryDirectory() as folder:
        for size in (12, 20):
            model = Path(folder, "model.toml")
            model.write_text((ROOT / f"tests/cases/extremes/alpha{size}.toml").read_text("utf-8") + COSTS)
            for command, *options in (["bounds", "--times", "1000"], ["bounds"], ["importance"], ["decide"]):
                seconds = command_seconds(command, model, *options)
                yield Measurement(
                    f"{size} units, {' '.join([command, *options])}", seconds, *start_up, note="the aim is 3 s"
                )
            seconds = command_seconds("report", model, "-o", Path(folder, "page.html"), repeats=1)
            yield Measurement(f"{size} units, report", seconds, *start_up)
