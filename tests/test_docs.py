import json
import re
from pathlib import Path

import pytest

from routeproof import check

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.M | re.S)


def test_every_link_leads_to_a_file():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([\w./-]+)[#)]", page.read_text("utf-8"))]
    assert len(links) > len(PAGES)
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("page", ["docs/problem-format.md", "docs/solve.md", "docs/files.md"])
def test_python_examples_run(page):
    assert blocks(page, "python")
    for block in blocks(page, "python"):
        exec(block, {})


def test_the_readme_example_prints_what_it_says(capsys):
    (block,) = blocks("README.md", "python")
    exec(block, {})
    assert block.endswith(f"# {capsys.readouterr().out}")


def test_the_sample_solution_solves_the_sample_instance(tmp_path):
    paths = tmp_path / "instance.json", tmp_path / "solution.json"
    instance, solution = blocks("docs/problem-format.md", "json")
    for path, text in zip(paths, (instance, solution), strict=True):
        path.write_text(text)
    result = check(*paths)
    assert (result.passed, round(result.objective, 2)) == (True, json.loads(solution)["objective"])
