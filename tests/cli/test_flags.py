"""A message speaks of arguments in Python, and of flags on the command line."""

import ast
import re
from pathlib import Path

import pytest
import typer

import galegrid
from galegrid.cli.app import app
from galegrid.cli.flags import with_flags
from galegrid.records.log.row_counts import MAX_DAYS_HINT
from tests.cli.test_app import status

ROOT = typer.main.get_command(app)
PACKAGE = Path(galegrid.__file__).parent


@pytest.mark.parametrize(
    ("in_python", "typed"),
    [
        ("Widen `since` and `until`.", "Widen --from and --to."),
        ("`overwrite=True`", "--overwrite"),
        ("`planned=False`", "--no-planned"),
        ("`day_first`", "--day-first or --month-first"),
        ("`restored=0.98`", "--restored 0.98"),
        ('`timezone="Europe/Oslo"`', "--timezone Europe/Oslo"),
        ("`counts=[5, 10]`", "--counts 5,10"),
        ('`vary={"crews.count": [5, 10]}`', "--vary crews.count=5,10"),
        ('`columns={"start": "DATE+TIME"}`', "--column start=DATE+TIME"),
        ('`gust_column="wind speed"`', "--gust-column 'wind speed'"),
        ("`crs=CODE`", "--crs CODE"),
        ('The column "`depth`" is empty.', 'The column "`depth`" is empty.'),
    ],
)
def test_an_argument_becomes_its_flag(in_python, typed):
    assert with_flags(ROOT, in_python) == typed


def test_one_mistake_is_told_in_each_caller_s_own_terms(tmp_path, capsys):
    log = tmp_path / "log.csv"
    log.write_text("start,end\n2020-01-01 10:00,2020-01-01 12:00\n", "utf-8")
    with pytest.raises(galegrid.InputError, match="`since`") as raised:
        galegrid.find_events(log, since="soon")
    assert "--" not in str(raised.value)
    assert status("records", "events", log, "--from", "soon") == 2
    message = capsys.readouterr().err
    assert "--from" in message
    assert "since" not in message


def test_a_report_speaks_in_the_terms_of_whoever_drew_it(format_1):
    folder = format_1 / "records-replay"
    assert "<code>fitted</code>" in galegrid.redraw(folder).read_text("utf-8")
    assert status("report", folder) == 0
    page = (folder / "report.html").read_text("utf-8")
    assert "--fitted" in page
    assert "<code>fitted" not in page


def library_strings():
    """Every string outside `cli` but the docstrings, with 1 in place of each formatted value."""
    for path in PACKAGE.rglob("*.py"):
        if path.parent.name == "cli":
            continue
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
        skipped = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.JoinedStr):
                skipped |= set(node.values)
                parts = (p.value if isinstance(p, ast.Constant) else "1" for p in node.values)
                yield path.name, "".join(parts)
            elif isinstance(node, ast.Constant) and node not in skipped:
                yield path.name, str(node.value)


def test_the_library_names_no_flag_except_in_a_whole_command():
    flagged = [
        (file, text)
        for file, text in library_strings()
        if re.search(r"(?<![-\w])--[a-z]", text) and not re.match(r"galegrid \w+ | --set ", text)
    ]
    assert flagged == [("row_counts.py", MAX_DAYS_HINT)]  # It is stored, and never shown.


def test_every_argument_that_a_message_names_has_a_flag():
    named = {name for _, text in library_strings() for name in re.findall(r"`([a-z_]+)[`=]", text)}
    assert {"since", "out", "jobs"} <= named
    assert [name for name in named if not with_flags(ROOT, f"`{name}`").startswith("--")] == []


def test_an_option_has_the_same_flag_in_every_command():
    def options(command):
        yield from ((p.name, *p.opts) for p in command.params if p.param_type_name == "option")
        for subcommand in getattr(command, "commands", {}).values():
            yield from options(subcommand)

    names = [name for name, *_ in set(options(ROOT))]
    assert len(names) == len(set(names))
