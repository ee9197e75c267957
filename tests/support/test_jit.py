import shutil
import subprocess
import sys
from pathlib import Path

import routeproof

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
