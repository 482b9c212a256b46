"""The README and the guides are run as their readers would run them, with fewer trials.

The README's `console` blocks install and test the project, so `.ci/run` runs those.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from galegrid.cli.app import main
from scripts import study_reference

ROOT = Path(__file__).parents[1]
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/**/*.md")])
GUIDES = [ROOT / "README.md", *sorted(ROOT.glob("docs/guides/*.md"))]
TAKE_TRIALS = {
    "run",
    "sweep",
    "rank",
    "adapt",
    "futures",
    "crews",
    "exercise",
    "compare",
    "calibrate",
}


def run_command(line):
    program, *arguments = shlex.split(line, comments=True)
    assert program == "galegrid"
    few = ["--trials", "4", "--jobs", "1"] if arguments[0] in TAKE_TRIALS else []
    few += ["--set", "futures.grids=2"] if arguments[0] == "futures" else []
    with pytest.raises(SystemExit) as stopped:
        main([*arguments, *few])
    assert stopped.value.code == 0, line


@pytest.mark.parametrize("page", GUIDES, ids=lambda page: page.stem)
def test_the_commands_and_code_of_a_guide_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("data"))
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    assert blocks
    assert page.name == "README.md" or "```console" not in page.read_text("utf-8")
    script = {"__name__": "__main__"}
    for language, code in blocks:
        if language == "python":
            exec(code, script)
        else:
            for line in code.splitlines():
                run_command(line)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_study_reference_matches_the_schema():
    assert study_reference.PAGE.read_text("utf-8") == study_reference.page()
