"""The one page that every report fills: the answer first, then the evidence, then the assumptions.

A page is a single file that needs no network. All text is escaped, since names come from users.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from galegrid.results.result import Result

Reword = Callable[[str], str]
"""Rewrites a sentence for its reader. The command line uses it to turn arguments into flags."""


@dataclass(frozen=True)
class Headline:
    """One figure to remember, such as ("Energy not supplied", "1,230 ± 40", "MWh")."""

    label: str
    value: str
    unit: str = ""


@dataclass(frozen=True)
class Picture:
    """Made by `figures.picture`."""

    source: str
    phone_source: str
    caption: str
    width_px: int


@dataclass(frozen=True)
class Table:
    """Cells are already text. The first `text_columns` align left, and the others right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    text_columns: int = 1


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


Block = str | Picture | Table | Bullets | Markup
"""A plain string is a paragraph. `Markup` is trusted HTML, from a template of our own."""


@dataclass(frozen=True)
class Chapter:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    title: str
    answer: Sequence[str]
    """In plain words. The command line prints these, the headlines and the cautions too."""
    headlines: Sequence[Headline]
    chapters: Sequence[Chapter]
    cautions: Sequence[str] = ()
    """What would make a careful reader doubt the answer."""


TEMPLATES = Environment(
    loader=PackageLoader("galegrid.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def _parted(cell: object) -> tuple[str, str]:
    """A value and its error, which a phone sets on two lines."""
    value, *error = re.split(r" (?=[±(])", str(cell), maxsplit=1)
    return value, "".join(error)


TEMPLATES.filters["parted"] = _parted


def render(page: Page, result: Result, reword: Reword) -> str:
    """Return the page as HTML. Text in backticks, such as an argument's name, is set as code."""

    def prose(text: str) -> Markup:
        html = text if isinstance(text, Markup) else escape(reword(text))
        return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", html))

    return TEMPLATES.get_template("page.html").render(
        page=page, summary=result.summary, prose=prose
    )
