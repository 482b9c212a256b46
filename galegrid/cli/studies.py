"""`check`, `init` and `report`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

from galegrid.cli.options import Settings, StudyName
from galegrid.cli.printing import print_answer, rows, say
from galegrid.cli.reading import study_from

Folder = Annotated[Path, Argument(metavar="DIR")]


def check(
    name: StudyName,
    settings: Settings = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    picture: Annotated[
        Path | None, Option("--map", metavar="FILE", help="Draw the grid and gusts to a PNG file.")
    ] = None,
) -> None:
    """Say what was read and assumed, and simulate nothing."""
    study = study_from(name, settings, {})
    from galegrid.experiments.checking import facts_of
    from galegrid.experiments.setup import Setup
    from galegrid.report.facts import fact_rows
    from galegrid.results.files import plain

    setup = Setup(study)
    facts = plain(facts_of(setup))
    if picture:
        from galegrid.report.maps import save_preview

        save_preview(setup, picture)
    if as_json:
        echo(json.dumps(facts, indent=1))
        return
    say(facts["title"])
    echo()
    rows(fact_rows(facts))
    for topic, sentences in {**facts["assumptions"], "Take care": facts["cautions"]}.items():
        if sentences:
            echo(f"\n{topic}")
        for sentence in sentences:
            say(sentence, bullet="  - ")


def init(folder: Folder) -> None:
    """Write a commented study to start from."""
    from galegrid.experiments.study_file import init

    path = init(folder)
    echo(f"Wrote {path}. Edit it, then: galegrid check {path}")


def report(folder: Folder) -> None:
    """Draw a result's report again."""
    from galegrid.report.writing import rewrite_report
    from galegrid.results.result import open_result

    result = open_result(folder)
    print_answer(rewrite_report(result), result)
