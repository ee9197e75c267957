"""A model's file and the modules beside it."""

import sys
import types

import pytest

from routeproof import InputError
from routeproof.models.user_model import load_builder

AT_THE_TOP = "import common\ndef build(instance): return common.BIG_M"
WHEN_CALLED = "def build(instance):\n    from common import BIG_M\n    return BIG_M"


def builder(folder, source, common):
    folder.mkdir(exist_ok=True)
    (folder / "model.py").write_text(source)
    (folder / "common.py").write_text(common)
    return load_builder(str(folder / "model.py"))


@pytest.mark.parametrize("source", [AT_THE_TOP, WHEN_CALLED])
def test_each_model_has_the_modules_that_stood_beside_it_when_it_was_read(tmp_path, source):
    builders = [builder(tmp_path / name, source, f"BIG_M = {value}") for name, value in (("a", 1), ("b", 2), ("a", 3))]
    assert [each(None) for each in builders * 2] == [1, 2, 3] * 2


def test_the_programs_own_modules_and_path_stay_as_they_were(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "common", own := types.ModuleType("common"))
    monkeypatch.syspath_prepend(tmp_path.resolve())
    path = list(sys.path)
    assert builder(tmp_path, AT_THE_TOP, "BIG_M = 7")(None) == 7
    assert sys.modules["common"] is own
    assert sys.path == path


def test_a_syntax_error_beside_the_model_is_not_laid_to_the_models_line(tmp_path):
    with pytest.raises(InputError, match=r"model\.py: running it raised SyntaxError: .*\(common\.py, line 4\)"):
        builder(tmp_path, AT_THE_TOP, "\n\n\nBIG_M = = 1")
