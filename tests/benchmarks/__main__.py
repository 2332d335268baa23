"""`python -m tests.benchmarks [MODULE ...]` runs each module's `run()` and prints ratios."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

SUPPORT = {"__main__", "baseline", "harness"}


def line(found):
    parts = [] if found.seconds is None else [f"{found.seconds:.3g} s"]
    if found.megabytes:
        parts.append(f"{found.megabytes:.0f} MB")
    if found.seconds and found.baseline_seconds:
        ratio = found.baseline_seconds / found.seconds
        verdict = f"{ratio:.3g}x faster" if ratio >= 1 else f"{1 / ratio:.3g}x slower"
        parts.append(f"{verdict} than {found.baseline} ({found.baseline_seconds:.3g} s)")
    return f"{found.name}: " + ", ".join([*parts, found.note] if found.note else parts)


def main(names):
    if len(names) == 1:
        for found in import_module(f"tests.benchmarks.{names[0]}").run():
            print(line(found), flush=True)
        return
    # A process each, so that one module's caches and memory do not colour the next.
    for name in names or sorted({path.stem for path in Path(__file__).parent.glob("*.py")} - SUPPORT):
        print(f"\n{name}", flush=True)
        subprocess.run([sys.executable, "-m", "tests.benchmarks", name], check=True)


if __name__ == "__main__":
    main(sys.argv[1:])
