"""Slow libraries stay unloaded until something needs them."""

import subprocess
import sys

import pytest

from tests.support import ROOT

SLOW = {"scipy.stats", "matplotlib", "sympy", "pandas"}
UNUSED = {
    f"robustrel.{name}"
    for name in ("report", "plot.bands", "risk", "shocks", "monitoring", "maintenance.one_cycle.optimum")
}
BOUNDS = """
import contextlib, io, robustrel.cli
with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
    robustrel.cli.main(["bounds", str(robustrel.examples.folder() / "brake.toml")])
assert "Reliability" in out.getvalue()
"""


@pytest.mark.parametrize("work", ["", BOUNDS], ids=["import", "bounds"])
def test_no_slow_library_is_loaded(work):
    script = f"import robustrel, sys\n{work}\nprint(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    loaded = set(done.stdout.split())
    assert "robustrel" in loaded
    assert not loaded & SLOW
    assert not loaded & UNUSED


def test_names_load_on_first_use():
    script = """
import robustrel as rr, robustrel.plot.risk, robustrel.plot.experts, inspect
for package in (rr, rr.plot):
    assert set(dir(package)) >= set(package.__all__) and not hasattr(package, "no_such_name")
assert all(inspect.isfunction(getattr(rr.plot, name)) for name in rr.plot.__all__)
assert rr.plot.risk.risk_timing is rr.plot.risk_timing and rr.shocks.ShockModel
from robustrel import *
assert System is rr.System and __version__
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
