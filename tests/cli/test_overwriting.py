import json
from pathlib import Path

import pytest

FILES = {
    "stops.csv": "id,x,y,demand\ndepot,0,0,0\na,3,4,1\n",
    "matrix.csv": "0,5\n5,0\n",
    "plan.json": '{"routes": [["a"]]}',
}
COMMANDS = [["solve"], ["certify"], ["check", "plan.json"]]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def on_stops(run, command, *rest):
    return run(command, "stops.csv", *rest, "--capacity", 5)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("output", ["stops.csv", "./stops.csv", "link.csv"])
def test_the_instance_is_not_overwritten(run, command, output):
    Path("link.csv").symlink_to("stops.csv")
    outcome = on_stops(run, *command, "-o", output)
    assert (outcome.status, Path("stops.csv").read_text()) == (2, FILES["stops.csv"])
    assert f"{output}: this is the instance" in outcome.err


@pytest.mark.parametrize("command", [*COMMANDS, ["convert"]])
@pytest.mark.parametrize("matrix", ["distances", "times"])
def test_a_matrix_is_not_overwritten(run, command, matrix):
    outcome = on_stops(run, *command, f"--{matrix}", "matrix.csv", "-o", "matrix.csv")
    assert (outcome.status, Path("matrix.csv").read_text()) == (2, FILES["matrix.csv"])
    assert f"this is the matrix of {matrix}" in outcome.err


def test_check_does_not_replace_a_certificate_by_its_routes(run):
    assert on_stops(run, "certify", "-o", "proof.json").status == 0
    proof = Path("proof.json").read_text()
    outcome = on_stops(run, "check", "proof.json", "-o", "proof.json")
    assert (outcome.status, Path("proof.json").read_text()) == (2, proof)
    assert "The certificate is intact" in outcome.out


@pytest.mark.parametrize("command", [["solve", "--start", "plan.json"], ["check", "plan.json"]])
def test_a_solution_may_be_saved_over_itself(run, command):
    assert on_stops(run, *command, "-o", "plan.json").status == 0
    assert json.loads(Path("plan.json").read_text())["objective"] == 5 + 5
