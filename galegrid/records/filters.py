"""Leaving out the outages of other regions and other causes."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from galegrid.arrays import BoolArray
from galegrid.inputs.errors import InputError, closest, listing
from galegrid.records.columns import Columns
from galegrid.records.ledger import Ledger
from galegrid.records.reading import Reading

_PLANNED = re.compile(r"(?<!\bnon )(?<!\bnot )(?<!\bun )\b(pre)?(planned|scheduled)\b")


def filter_by_words(columns: Columns, reading: Reading, ledger: Ledger) -> None:
    if reading.regions:
        ledger.leave_out(~_matching(columns, "region", reading.regions), "in another region")
    if reading.causes:
        ledger.leave_out(~_matching(columns, "cause", reading.causes), "of another cause")
    if reading.exclude_causes:
        excluded = _matching(columns, "cause", reading.exclude_causes)
        ledger.leave_out(excluded, "of an excluded cause")


def planned_work(columns: Columns) -> BoolArray | None:
    """The rows whose cause says so. None if the log gives no causes."""
    if not (column := columns.find("cause")):
        return None
    which, causes = pd.factorize(columns.table.text(column))
    if not any(causes):
        return None
    words = (re.sub(r"[\W_]+", " ", cause.casefold()) for cause in causes)
    planned: BoolArray = np.array([bool(_PLANNED.search(text)) for text in words], bool)[which]
    return planned


def _matching(columns: Columns, role: str, phrases: Sequence[str]) -> BoolArray:
    """The rows whose text holds any of the phrases, in any letter case."""
    column = columns.require(role)
    which, texts = pd.factorize(columns.table.text(column))
    found = np.zeros(len(texts), dtype=bool)
    for phrase in [phrases] if isinstance(phrases, str) else phrases:
        hits = np.array([phrase.casefold() in text.casefold() for text in texts], bool)
        if not hits.any():
            raise InputError(
                f'{columns.table.where(column)}: no {role} holds "{phrase}"'
                f"{closest(phrase, texts)}. There are {listing(texts, 12)}."
            )
        found |= hits
    matches: BoolArray = found[which]
    return matches
