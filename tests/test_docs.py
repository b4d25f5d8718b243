import re
import shlex
from pathlib import Path

import pytest

import spinleap as sl
from spinleap_app import cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    """A TOML example is saved under the name in its first line, for the commands that follow."""
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, example in re.findall(r"```(python|toml|console)\n(.*?)```", page.read_text("utf-8"), flags=re.S):
        if language == "python":
            exec(example, names)
        elif language == "toml":
            Path(example.split()[1]).write_text(example, "utf-8")
        for line in example.splitlines() if language == "console" else ():
            with pytest.raises(SystemExit, match=r"^0$"):
                cli.main(shlex.split(line)[1:])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https://)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), flags=re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_reference_has_every_public_name():
    text = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in sl.__all__ if not re.search(f"`{name}[`(]", text)] == []
