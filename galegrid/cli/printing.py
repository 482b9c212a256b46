"""What a command says when it is done: the top of its report, and where the rest is."""

from __future__ import annotations

import shutil
import textwrap
from typing import TYPE_CHECKING, Any

from typer import echo

if TYPE_CHECKING:
    from galegrid.report.page import Page
    from galegrid.results.result import Result


def present(result: Result) -> None:
    """Draw the report, and print its answer."""
    from galegrid.report.writing import write_report

    print_answer(write_report(result), result)


def print_answer(page: Page, result: Result) -> None:
    from galegrid.results.result import REPORT

    say(page.title)
    echo()
    say(" ".join(page.answer))
    echo()
    rows([(item.label, f"{item.value} {item.unit}") for item in page.headlines])
    for caution in page.cautions:
        echo()
        say(f"Take care: {caution}")
    echo(f"\nReport: {(result.folder / REPORT).resolve()}")


def rows(pairs: list[tuple[str, str]]) -> None:
    width = max((len(label) for label, _ in pairs), default=0)
    for label, value in pairs:
        echo(printable(f"  {label:<{width}}  {value}").rstrip())


def say(text: str, bullet: str = "") -> None:
    width = min(shutil.get_terminal_size().columns, 100)
    indents: Any = {"initial_indent": bullet, "subsequent_indent": " " * len(bullet)}
    echo(textwrap.fill(printable(text), width, break_on_hyphens=False, **indents))


def printable(text: str) -> str:
    """Names from users' files must not steer the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else " " for char in text)
