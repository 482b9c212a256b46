"""The README and the guides are run as their readers would run them, with fewer trials.

The README's `console` blocks install and test the project, so `.ci/run` runs those.
"""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import galegrid
from galegrid.cli.app import main
from galegrid.twin.metrics import METRICS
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


def test_every_metric_is_described():
    page = (ROOT / "docs" / "results.md").read_text("utf-8")
    assert [name for name in METRICS if f"`{name}`" not in page] == []


def apply_diff(diff, folder):
    """Applies a diff whose hunks have no line numbers, and returns the files that it touches."""
    hunks = re.findall(r"^--- (\S+)\n((?:(?!--- ).*\n)+)", diff, re.M)
    for name, hunk in hunks:
        before, after = (
            "".join(line[1:] for line in hunk.splitlines(True) if line[0] in signs)
            for signs in (" -", " +")
        )
        text = (folder / name).read_text("utf-8") if before else ""
        assert text.count(before) == 1, f"{name} no longer has these lines once: {before}"
        (folder / name).write_text(text.replace(before, after), "utf-8")
    return {name for name, _ in hunks}


def test_the_architecture_page_adds_a_metric_in_one_file_and_a_storm_in_three(tmp_path):
    shutil.copytree(ROOT / "galegrid", tmp_path / "galegrid")
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    diffs = re.findall(r"^```diff\n(.*?)^```", page, re.M | re.S)
    assert [len(apply_diff(diff, tmp_path)) for diff in diffs] == [1, 3]

    storm = ["--set", 'storm={model="uniform", peak_ms=24, hours=6}', "--trials", "3"]
    study = ROOT / "examples" / "feeder-crews" / "study.toml"
    command = [sys.executable, "-m", "galegrid", "run", study, *storm, "--out", "result"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    result = galegrid.open_result(tmp_path / "result")
    assert set(result.faults["gust_ms"]) == {24}
    worst, everywhere = result.trials["worst_region_customers"], result.trials["peak_customers_out"]
    assert worst.gt(0).all()
    assert worst.le(everywhere).all()
    assert "Most customers out in one region" in result.file("report.html").read_text("utf-8")
