"""Nothing is lost and nothing mixes, whatever ends a study."""

import json
import shutil
import signal
import sqlite3
import subprocess
from collections import Counter, namedtuple
from contextlib import closing
from pathlib import Path

import pytest

from routeproof import InputError, gap_study
from routeproof.instances.writing import write_instance
from routeproof.report.study import charts
from routeproof.workflows.study import runner
from routeproof.workflows.study.store import Store
from tests.studies import BEST, MIDDLING, ROOT, WORST, is_running, line, start, wait_until

# It notes each call, and from seed 4 on waits while there is a file named "hold".
COUNTING = f"""
import os, time

def solve(instance, seed):
    with open("calls", "a") as calls:
        calls.write(f"{{seed}} {{os.getpid()}}\\n")
    while seed >= 4 and os.path.exists("hold"):
        time.sleep(0.02)
    return {[BEST, MIDDLING, WORST]}[seed % 3]
"""
COMMAND = ("gap", "line.json", "--algorithms", "counting.py", "--proof-time", "0", "--workers", "1", "--json")


@pytest.fixture(autouse=True)
def files(own_cache_and_folder, monkeypatch):
    Path("counting.py").write_text(COUNTING)
    write_instance(line(), "line.json")
    monkeypatch.setattr(charts, "charts", lambda result: ())  # They are slow, and tested apart.


def calls():
    rows = Path("calls").read_text().splitlines() if Path("calls").exists() else []
    return [tuple(map(int, row.split())) for row in rows]


def stored_runs():
    with closing(sqlite3.connect("gap-study/study.sqlite")) as database:
        return database.execute("SELECT count(*) FROM runs").fetchone()[0]


def study(instance="line.json", **changes):
    settings = {"algorithms": "counting.py", "seeds": 2, "proof_time": 0, "workers": 1, "out": "gap-study"}
    return gap_study(instance, **settings | changes)


@pytest.fixture
def held_study():
    """A study of seven runs in another process, inside its fifth."""
    Path("hold").touch()
    with start("routeproof", *COMMAND, "--seeds", 7, stdout=subprocess.PIPE) as process:
        try:
            wait_until(lambda: len(calls()) == 5)
            yield process
        finally:
            process.kill()


def test_after_kill_the_same_command_repeats_no_finished_run(run, held_study):
    second = run(*COMMAND)
    assert (second.status, "another study is using this folder" in second.err) == (2, True)
    held_study.kill()
    held_study.wait()
    wait_until(lambda: not is_running(calls()[0][1]), 10)
    Path("hold").unlink()
    resumed = run(*COMMAND, "--seeds", 7).json
    assert resumed["reused"] == 4
    assert Counter(seed for seed, _ in calls()) == Counter([0, 1, 2, 3, 4, 4, 5, 6])
    assert [each["objective"] for each in resumed["runs"]] == [8, 10, 12, 8, 10, 12, 8]
    tables = Path("gap-study/tables.md").read_text()
    assert run(*COMMAND, "--seeds", 7).json["runs"] == resumed["runs"]
    assert (Path("gap-study/tables.md").read_text(), len(calls())) == (tables, 8)


def test_ctrl_c_reports_what_is_finished(held_study):
    held_study.send_signal(signal.SIGINT)
    document = json.loads(held_study.communicate(timeout=120)[0])
    assert (held_study.returncode, len(document["runs"]), document["missing"]) == (130, 4, 3)
    assert "not complete" in Path("gap-study/report.html").read_text()
    assert not is_running(calls()[0][1])


def test_a_full_disk_keeps_what_was_committed(run):
    resource = pytest.importorskip("resource")

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    with start("routeproof", *COMMAND, "--seeds", 80, preexec_fn=limit_files, stdout=subprocess.PIPE) as process:
        error = json.loads(process.communicate(timeout=120)[0])["error"]
    assert (process.returncode, "the same command resumes" in error) == (2, True)
    kept, before = stored_runs(), len(calls())
    assert 0 < kept < 80
    resumed = run(*COMMAND, "--seeds", 80).json
    assert (resumed["reused"], len(calls()) - before) == (kept, 80 - kept)
    assert [each["objective"] for each in resumed["runs"]] == ([8, 10, 12] * 27)[:80]


def test_a_failure_on_a_full_disk_is_not_held_against_the_entrant(monkeypatch):
    monkeypatch.setattr(runner.shutil, "disk_usage", lambda _: namedtuple("usage", "free")(0))
    with pytest.raises(InputError, match="the disk is full"):
        study(algorithms=len)
    assert stored_runs() == 0


def test_what_changes_a_run_never_mixes_and_what_does_not_is_reused():
    assert study().reused == 0
    assert study(seeds=3, target=0.5, algorithms="renamed=counting.py").reused == 2
    assert study(line("renamed")).reused == 2
    assert [path.name for path in Path("gap-study/solutions").iterdir()] == ["renamed.json"]
    assert study(time_limit=9).reused == 0
    assert [run.objective for run in study(line(unit=2)).runs] == [16, 20]
    Path("counting.py").write_text(COUNTING.replace("seed % 3", "2"))
    assert [run.objective for run in study().runs] == [12, 12]


def test_failed_runs_are_repeated_only_on_request():
    Path("counting.py").write_text(f"def solve(instance):\n    open('licence')\n    return {BEST}")
    assert study().summary[0].failures["crash"] == 2
    Path("licence").touch()
    assert study().summary[0].failures["crash"] == 2
    assert study(retry_failed=True).summary[0].feasible == 2


def test_a_folder_of_the_first_schema_resumes():
    shutil.copytree(ROOT / "tests/stored/study-1", "old")
    result = study(algorithms="old/entrant.py", out="old", proof_time=30)
    assert (result.reused, result.references[0].kind) == (2, "optimum")
    assert [(run.objective, run.gap) for run in result.runs] == [(8, 0), (12, 0.5)]
    assert not Path("cache/proofs").exists()


def test_files_that_are_not_a_study_are_left_alone():
    Path("theirs").mkdir()
    Path("theirs/runs.csv").write_text("precious")
    with pytest.raises(InputError, match="would be overwritten"):
        study(out="theirs")
    with pytest.raises(InputError, match="this is a file"):
        study(out="theirs/runs.csv")
    Path("theirs/study.sqlite").write_text("not a database, but long enough to have a header of sorts")
    with pytest.raises(InputError, match="is not a study"):
        study(out="theirs")
    assert Path("theirs/runs.csv").read_text() == "precious"
    Store(Path()).close()
    with closing(sqlite3.connect("study.sqlite")) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="A newer routeproof"):
        study(out=".")
