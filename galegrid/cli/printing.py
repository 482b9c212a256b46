"""What a command says when it is done: the top of its report, and where the rest is."""

from __future__ import annotations

import shutil
import textwrap
from functools import partial
from typing import TYPE_CHECKING, Any

from typer import Context, echo

from galegrid.cli.flags import with_flags

if TYPE_CHECKING:
    from galegrid.results.result import Result


def present(result: Result, context: Context, *, saved: bool = False) -> None:
    """Write a result's report, and print the top of it. `saved` marks one from an earlier run."""
    from galegrid.report.write import rewrite_report, write_report
    from galegrid.results.result import REPORT

    reword = partial(with_flags, context.find_root().command)
    page = (rewrite_report if saved else write_report)(result, reword)
    print_wrapped(page.title)
    echo()
    for paragraph in page.answer:
        print_wrapped(reword(paragraph))
        echo()
    print_rows([(item.label, f"{item.value} {item.unit}") for item in page.headlines])
    for caution in page.cautions:
        echo()
        print_wrapped(f"Take care: {reword(caution)}")
    echo(f"\nReport: {(result.folder / REPORT).resolve()}")


def print_rows(pairs: list[tuple[str, str]]) -> None:
    """Print labels and values in two aligned columns."""
    width = max((len(label) for label, _ in pairs), default=0)
    for label, value in pairs:
        echo(printable(f"  {label:<{width}}  {value}").rstrip())


def print_wrapped(text: str, bullet: str = "") -> None:
    """Print a paragraph, wrapped to the terminal's width."""
    width = min(shutil.get_terminal_size().columns, 100)
    indents: Any = {"initial_indent": bullet, "subsequent_indent": " " * len(bullet)}
    echo(textwrap.fill(printable(text), width, break_on_hyphens=False, **indents))


def printable(text: str) -> str:
    """Blank out control characters, so that a name from a file cannot steer the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else " " for char in text)
