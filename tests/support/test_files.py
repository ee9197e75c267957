import pytest

from routeproof import InputError
from routeproof.support.files import replacing, write_text
from routeproof.support.folders import make_folder


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "plan.json"
    write_text(target, "old")

    def write_until_the_disk_is_full():
        with replacing(target) as temporary:
            temporary.write_text("half of the n")
            raise OSError(28, "No space left on device")

    with pytest.raises(InputError, match=r"plan\.json: cannot be written: No space left"):
        write_until_the_disk_is_full()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plan.json", "old")]


def test_writing_keeps_a_link_and_the_permissions(tmp_path):
    target, link = tmp_path / "plan.json", tmp_path / "latest.json"
    target.touch(0o600)
    link.symlink_to(target)
    write_text(link, "new")
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (True, "new", 0o600)


@pytest.mark.parametrize(("name", "cause"), [("", "is a folder"), ("absent/plan.json", "folder does not exist")])
def test_impossible_targets_are_bad_input(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write_text(tmp_path / name, "text")


@pytest.mark.parametrize("name", ["a" * 300, "a\0b", "loop"], ids=["too long", "zero byte", "loop of links"])
@pytest.mark.parametrize("make", [make_folder, lambda path: write_text(path, "text")])
def test_a_name_that_the_system_refuses_is_bad_input(tmp_path, name, make):
    (tmp_path / "loop").symlink_to(tmp_path / "loop")
    with pytest.raises(InputError) as caught:
        make(tmp_path / name)
    assert caught.value.place == str(tmp_path / name)
