"""Every feature through every command, on three or four units. Each must take under five seconds."""

import tempfile
import time

from tests.benchmarks.harness import Measurement
from tests.combinations import COMMANDS, FEATURES, run_command, write_files

LIMIT = 5.0  # seconds of CPU


def run():
    too_slow = []
    with tempfile.TemporaryDirectory() as folder:
        write_files(folder)
        run_command(folder, FEATURES["Weibull"].model, "report")  # loads every module that the commands need
        for feature, (model, _) in FEATURES.items():
            for command in COMMANDS:
                name, start = f"{feature}, {command}", time.process_time()
                code = run_command(folder, model, command).code
                seconds = time.process_time() - start
                if seconds > LIMIT:
                    too_slow.append(name)
                if code:
                    yield Measurement(name, None, note="refused")
                else:
                    yield Measurement(name, seconds, "the limit", LIMIT)
    yield Measurement("over the limit", None, note="; ".join(too_slow) or "none")
