"""No writer replaces a file that it was not told to, and each writes all or nothing."""

import errno
import os
import shutil
import signal
from pathlib import Path

import pytest

import robustrel as rr
from robustrel.io.output import write_together
from tests.support import ROOT


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def system(*counts):
    """A type with a table of lives for each count."""
    prior = rr.PriorSet(shape=1, mean_life=8, strength=2)
    lives = [rr.LifeData.from_bounds([3, 9], [3, 9], count=[count, count]) for count in counts]
    types = {f"T{k}": rr.ComponentType([f"A{k}"], prior, each) for k, each in enumerate(lives)}
    return rr.System(rr.Structure.from_blocks({"series": [f"A{k}" for k in range(len(counts))]}), types)


def counts_in(path):
    return [each.data.count[0] for each in rr.load(path).system.types.values()]


pytestmark = pytest.mark.filterwarnings("ignore::robustrel.RobustrelWarning")


def test_a_users_table_of_the_same_name_survives(tmp_path):
    for name in ("own.toml", "own.lives.csv"):
        shutil.copy(ROOT / "tests" / "cases" / "extremes" / name, tmp_path)
    path, theirs = tmp_path / "own.toml", files_in(tmp_path)["own.lives.csv"]
    before = rr.load(path).system.reliability([1]).failure_upper
    for _ in range(3):
        assert rr.save(rr.load(path), path) == [path, tmp_path / "own.lives-2.csv"]
    assert files_in(tmp_path)["own.lives.csv"] == theirs
    assert len(files_in(tmp_path)) == 3
    assert rr.load(path).system.reliability([1]).failure_upper == before


def test_saving_again_reuses_the_tables(tmp_path):
    for counts in ([2, 3], [3, 2], [4], [4], [5, 6], [5, 5]):
        rr.save(system(*counts), tmp_path / "m.toml")
        assert counts_in(tmp_path / "m.toml") == counts
        assert files_in(tmp_path).keys() == {"m.toml", "m.lives.csv", "m.lives-2.csv"}


def test_a_table_that_was_edited_or_that_a_copy_reads_is_kept(tmp_path):
    path, table = rr.save(system(2), tmp_path / "m.toml")
    table.write_bytes(edited := table.read_bytes() + b"\n")
    rr.save(system(3), path)
    shutil.copy(path, tmp_path / "copy.toml")
    rr.save(system(4), path)
    assert (table.read_bytes(), counts_in(tmp_path / "copy.toml"), counts_in(path)) == (edited, [3], [4])


def test_a_folder_or_a_link_with_the_tables_name_is_passed_over(tmp_path):
    (tmp_path / "m.lives.csv").mkdir()
    (tmp_path / "m.lives-2.csv").symlink_to("elsewhere.csv")
    assert rr.save(system(2), tmp_path / "m.toml")[1].name == "m.lives-3.csv"
    assert not (tmp_path / "elsewhere.csv").exists()


def fail_once(monkeypatch, owner, name, call):
    real, calls = getattr(owner, name), iter(range(1000))

    def failing(*arguments):
        if next(calls) == call:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real(*arguments)

    monkeypatch.setattr(owner, name, failing)


@pytest.mark.parametrize(
    ("owner", "name", "call"),
    [(Path, "write_bytes", 1), *((os, "fsync", k) for k in range(3)), *((Path, "replace", k) for k in range(4))],
)
def test_a_failure_at_any_step_of_a_save_changes_nothing(tmp_path, monkeypatch, owner, name, call):
    rr.save(system(2), tmp_path / "m.toml")
    before = files_in(tmp_path)
    fail_once(monkeypatch, owner, name, call)
    with pytest.raises(rr.InputError, match=r"cannot be written.*No space"):
        rr.save(system(3, 4), tmp_path / "m.toml")
    assert files_in(tmp_path) == before


def test_no_table_is_left_if_the_model_cannot_be_written(tmp_path):
    (tmp_path / "m.toml").mkdir()
    with pytest.raises(rr.InputError, match="cannot be written"):
        rr.save(system(2), tmp_path / "m.toml")
    assert not files_in(tmp_path)


def test_ctrl_c_waits_for_the_last_rename(tmp_path, monkeypatch):
    rename = Path.replace
    monkeypatch.setattr(Path, "replace", lambda *paths: (rename(*paths), signal.raise_signal(signal.SIGINT))[0])
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            write_together({tmp_path / "a": b"1", tmp_path / "b": b"2"})
    finally:
        signal.signal(signal.SIGINT, handler)
    assert files_in(tmp_path) == {"a": b"1", "b": b"2"}


def test_an_example_is_written_whole_or_not_at_all(run, tmp_path):
    (tmp_path / "pump_records.csv").mkdir()
    assert "cannot be written" in run("example", "pump", "-o", tmp_path).refusal
    assert "one of this example's tables" in run("example", "fleet", "-o", tmp_path / "fleet_log.csv").refusal
    assert not files_in(tmp_path)


def test_the_reports_default_name_replaces_only_a_report(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model, page = ROOT / "tests" / "cases" / "trees" / "xfta_dialect_a.xml", tmp_path / "report.html"
    page.write_text("<title>Audit</title>")
    assert "not a report of robustrel's" in run("report", model).refusal
    assert page.read_text() == "<title>Audit</title>"
    assert run("report", model, "-o", "report.html").code == 0
    assert run("report", model).code == 0
