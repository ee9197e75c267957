import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import routeproof
from routeproof.support.jit import kernel
from tests.reference import brute_force

PROGRAM = "import sys; from routeproof.outer import outer; print(outer(), 'numba.np.arraymath' in sys.modules)"
KERNEL = "from routeproof.support.jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"


def test_the_cache_is_used_until_a_callee_in_another_file_changes(tmp_path):
    package = tmp_path / "routeproof"
    shutil.copytree(Path(routeproof.__file__).parent / "support", package / "support")
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(KERNEL.format("from routeproof.inner import inner", "outer", "inner() + 1"))

    def call(inner_result):
        (package / "inner.py").write_text(KERNEL.format("", "inner", inner_result))
        command = [sys.executable, "-B", "-c", PROGRAM]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
        result, has_loaded_compiler = done.stdout.split()
        assert (has_loaded_compiler == "True") == ("This happens once" in done.stderr)
        return int(result), "This happens once" in done.stderr

    assert [call(1), call(1), call(5)] == [(2, True), (2, False), (6, True)]


def test_a_cache_file_of_another_signature_is_not_loaded(tmp_path):
    (tmp_path / "twice.py").write_text("def twice(x):\n    return 2 * x\n")
    twice = runpy.run_path(str(tmp_path / "twice.py"))["twice"]
    files = kernel(twice)._entry._cache._cache_file
    files._cache_path, files._index_path = str(tmp_path), str(tmp_path / "index")
    files.save("whole", 1)
    files.save("real", 2)
    assert (files.load("whole"), files.load("real")) == (1, 2)
    first, second = sorted(tmp_path.glob("*.nbc"))
    shutil.copy(second, first)  # as when two processes save at once
    assert (files.load("whole"), files.load("real")) == (None, 2)


@pytest.mark.parametrize(
    "change",
    [
        "sys.modules['numba.core.caching'] = None",
        "del numba.core.caching.Cache._guard_against_spurious_io_errors",
        "del numba.core.compiler_machinery.PassManager.add_pass_after",
        "del numba.core.cpu.CPUTargetOptions",
        "sys.modules['numba.core.event'] = None",
    ],
)
def test_kernels_work_without_numbas_private_names(tmp_path, change):
    (tmp_path / "program.py").write_text(
        f"import numba, sys\nnumba.njit(lambda: 0)()\n{change}\n"  # By then numba has imported what it needs itself.
        "from routeproof.support.jit import inline_kernel, kernel\n"
        "@inline_kernel\ndef inner(x):\n    return x + 1\n"
        "@kernel\ndef outer(x):\n    return 2 * inner(x)\n"
        "outer.preload()\nprint(outer(20))\n"
    )
    done = subprocess.run([sys.executable, "program.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "42\n", done.stderr


def test_every_algorithm_and_the_exact_solver_run_as_plain_python():
    program = """
import routeproof
from routeproof.heuristics.registry import ALGORITHMS
for features in (["spdtw"], ["svrp"], ["stw"], ["mtw"], ["mdspd"]):
    instance = routeproof.generate(4, features, seed=1)
    print(routeproof.certify(instance).objective, routeproof.solve(instance, iterations=20).objective)
instance = routeproof.generate(4, ["spdtw"], seed=1)
print(*(routeproof.solve(instance, algorithm=name, iterations=1, time_limit=1).feasible for name in ALGORITHMS))
"""
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", program]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, ""), done.stderr
    *costs, verdicts = (line.split() for line in done.stdout.splitlines())
    for paper, found in zip(["spdtw", "svrp", "stw", "mtw", "mdspd"], costs, strict=True):
        optimum = brute_force(routeproof.generate(4, [paper], seed=1)).objective
        assert [float(each) for each in found] == pytest.approx([optimum, optimum])
    assert set(verdicts) == {"True"}
