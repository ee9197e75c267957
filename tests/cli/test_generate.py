from routeproof import generate, read
from tests.samples import save


def test_the_command_saves_or_prints_what_the_function_makes(run, tmp_path):
    arguments = ("generate", "--customers", 6, "--features", "spdtw,depots", "--seed", 3)
    expected = generate(6, ["spdtw", "depots"], seed=3)
    assert run(*arguments, "-o", tmp_path / "made.json").status == 0
    assert read(tmp_path / "made.json") == read(save(tmp_path, run(*arguments).out)) == expected
    assert run("generate", "--features", "windws").status == 2
    assert all(name in run("generate", "--list-features").out for name in ("pickups", "spdtw"))
