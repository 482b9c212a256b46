import json
import subprocess
import sys

import pandapower as pp
import pandas as pd
import pytest

import galegrid
from galegrid.cli.app import main
from tests.twin.builders import star_net

HEAVY = ("numpy", "pandas", "pandapower", "matplotlib", "scipy", "mesa")


def status(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main([str(argument) for argument in arguments])
    return stopped.value.code


def test_from_init_to_a_report(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert status("init", "mine") == 0
    capsys.readouterr()
    assert status("check", "mine/study.toml", "--json", "--map", "map.png") == 0
    assert json.loads(capsys.readouterr().out)["buses"] == 29
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")

    assert (
        status("run", "mine/study.toml", "--trials", 5, "--seed", 2, "--set", "crews.count=inf")
        == 0
    )
    (report,) = tmp_path.glob("results/study-run-*/report.html")
    assert str(report) in capsys.readouterr().out
    saved = galegrid.load_study(report.parent)
    assert (saved.run.seed, saved.crews.count) == (2, float("inf"))
    drawn = report.read_bytes()
    report.unlink()
    assert status("report", report.parent) == 0
    assert report.read_bytes() == drawn


def test_vary_takes_words_numbers_and_lists(tmp_path):
    keys = ["crews.policy=fifo,nearest", "crews.count=inf", 'measures.robust=[],["Drax-Keadby"]']
    vary = [word for key in keys for word in ("--vary", key)]
    assert status("sweep", "gb-storm", *vary, "--trials", 1, "--out", tmp_path) == 0
    table = pd.read_csv(tmp_path / "sweep.csv")
    assert table["crews.policy"].tolist() == ["fifo", "fifo", "nearest", "nearest"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "gb-strom"], 'closest: "gb-storm"'),
        (["run", "gb-storm", "--set", "crews.count"], "should be KEY=VALUE"),
        (["run", "gb-storm", "--set", "crews.count.x=1"], "is a value, not a table"),
        (["run", "gb-storm", "--trials", "0"], "run.trials is 0"),
        (["run", "gb-storm", "--jobs", "0"], "--jobs is 0"),
        (["rank", "gb-2050"], "needs one storm"),
        (["report", "."], "has no summary.json"),
    ],
)
def test_bad_input_gets_status_2_and_one_message(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert status(*arguments) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("galegrid: ")) == ("", 1)
    assert message in printed.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("arguments", [["--help"], ["run", "gb-storm", "--set", "crews.cuont=1"]])
def test_help_and_a_mistyped_study_import_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "galegrid", *arguments]
    lines = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "typer" in imported
    assert imported.isdisjoint(HEAVY)


def test_every_public_name_imports():
    assert all(callable(getattr(galegrid, name)) for name in galegrid.__all__)


@pytest.mark.parametrize("command", ["run", "rank"])
def test_hostile_names_stay_text(tmp_path, capsys, command):
    net = star_net()
    net.bus["name"] = ["=cmd|x", "<script>alert(1)</script>", r"$\frac{$", "\x1b[31m{{7*7}}"]
    pp.to_json(net, str(tmp_path / "grid.json"))
    settings = ["--set", f"grid.path={tmp_path / 'grid.json'}", "--set", "crews.depots=[]"]
    assert status(command, "gb-storm", *settings, "--trials", 5, "--out", tmp_path / "out") == 0
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "<script>alert" not in page
    assert "&lt;script&gt;alert" in page
    assert "\x1b" not in capsys.readouterr().out
    for path in (tmp_path / "out").glob("*.csv"):
        assert not any(line.startswith("=") for line in path.read_text("utf-8").splitlines())
