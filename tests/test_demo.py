"""What `make demo` prints."""

import runpy

from tests.reference import OPTIMA, ROOT


def test_the_demo_reaches_and_proves_the_optimum_of_a_case_of_each_paper(capsys):
    cases = runpy.run_path(str(ROOT / "examples" / "demo.py"), run_name="__main__")["CASES"]
    rows = {words[0]: words[-5:] for words in map(str.split, capsys.readouterr().out.splitlines()[1:])}
    assert {case.partition("-")[0] for case in cases} == {"mtw", "svrp", "stw", "mdspd", "spdtw"}
    assert rows == {
        case: [f"{OPTIMA[case]:.2f}", "feasible", f"{OPTIMA[case]:.2f}", "optimum", "0.00%"] for case in cases
    }
