import shlex
from pathlib import Path

import pytest

from tests.reference import ROOT, STORED


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_pass_says_what_was_tried_and_writes_nothing(run, tmp_path):
    outcome = run("verify-model", "spdtw", "--trials", 4)
    assert outcome.status == 0
    assert "evidence, not proof" in outcome.out
    assert "Tried 4 instances of 1 to 2 customers" in outcome.out
    assert "one customer, tight loads, waiting, coincident customers" in outcome.out
    assert list(tmp_path.iterdir()) == []


def test_a_finding_is_drawn_and_its_command_replays_it(run):
    outcome = run("verify-model", "spdtw", "--without", "depot-arcs", "--trials", 1)
    told = dict(line.split(None, 1) for line in outcome.out.splitlines() if line.startswith(("  Replay", "  Picture")))
    assert outcome.status == 1
    assert Path(told["Picture:"]).read_bytes().startswith(b"\x89PNG")
    again = run(*shlex.split(told["Replay:"])[1:])
    assert again.status == 1
    assert "(3) visit[1]" in again.out


def test_json_has_the_promised_keys_and_its_files_work_in_check(run):
    document = run("verify-model", "spdtw", "--formulation", "printed", "--trials", 1, "--json").json
    (finding,) = document["findings"]
    assert (document["correct"], finding["kind"]) == (False, "excludes-valid")
    assert (len(finding["instance"]["customers"]), finding["routes"][0]["customers"]) == (1, ["1"])
    files = Path(finding["file"]).with_suffix(".instance.json"), finding["file"]
    assert run("check", *files).status == 0
    assert run("check", *files, "--formulation", "printed:spdtw").status == 1


def test_a_stored_finding_still_replays(run):
    outcome = run("verify-model", "stw", "--formulation", "printed", "--replay", STORED / "finding-1.json", "--json")
    assert [finding["kind"] for finding in outcome.json["findings"]] == ["wrong-cost"]
    assert run("verify-model", "stw", "--replay", STORED / "finding-1.json").status == 0


def test_findings_are_shown_even_if_they_cannot_be_saved(run, tmp_path):
    (tmp_path / "file").touch()
    outcome = run("verify-model", "printed:spdtw", "--trials", 1, "--out", "file/below")
    assert outcome.status == 1
    assert "(3) visit[1]" in outcome.out
    assert "were not saved" in outcome.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sdptw"], 'Did you mean "spdtw"?'),
        (["stw", "--formulation", "routes"], "unknown formulation"),
        (["stw", "--without", "retrun"], 'Did you mean "return"?'),
        (["compact", "--formulation", "printed"], "only a paper's model"),
        (["stw", "--like", "spdtw"], "cannot express"),
        (["compact", "--like", "nonsense"], "The problems are cvrp"),
        (["compact", "--like", "svrp,pickups"], "cannot be combined"),
        ([ROOT / "examples" / "my_model.py"], "say with --like"),
        (["stw", "--replay", "absent.json"], "absent.json"),
        (["stw", "--replay", __file__], "no finding"),
    ],
)
def test_bad_input(run, arguments, message):
    outcome = run("verify-model", *arguments)
    assert outcome.status == 2
    assert message in outcome.err
