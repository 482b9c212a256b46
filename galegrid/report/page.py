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
    """A figure as two embedded images, one of them for phones. `embed_figure` makes it."""

    source: str
    phone_source: str
    caption: str
    width_px: int


@dataclass(frozen=True)
class TextTable:
    """A table whose cells are text. The first `text_columns` align left, and the others right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    text_columns: int = 1


@dataclass(frozen=True)
class Bullets:
    """A list of points."""

    items: Sequence[str]


Block = str | Picture | TextTable | Bullets | Markup
"""A plain string is a paragraph. `Markup` is trusted HTML, from a template of our own."""


@dataclass(frozen=True)
class Chapter:
    """A heading, and the paragraphs, figures and tables beneath it."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    """A whole report. The command line prints all of it but the chapters.

    Attributes:
        title: What was studied.
        answer: The finding, in a few plain sentences.
        headlines: The figures to remember.
        chapters: The evidence, and then the assumptions.
        cautions: Whatever would make a careful reader doubt the answer.
    """

    title: str
    answer: Sequence[str]
    headlines: Sequence[Headline]
    chapters: Sequence[Chapter]
    cautions: Sequence[str] = ()


TEMPLATES = Environment(
    loader=PackageLoader("galegrid.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def _split_error(cell: object) -> tuple[str, str]:
    """Split a cell into its value and its error, which a phone sets on two lines."""
    value, *error = re.split(r" (?=[±(])", str(cell), maxsplit=1)
    return value, "".join(error)


TEMPLATES.filters["split_error"] = _split_error


def render(page: Page, result: Result, reword: Reword) -> str:
    """Return the page as HTML. Text in backticks, such as an argument's name, is set as code."""

    def prose(text: str) -> Markup:
        html = str(text if isinstance(text, Markup) else escape(reword(text)))
        return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", html))

    template = TEMPLATES.get_template("page.html")
    return template.render(page=page, summary=result.summary, prose=prose)
