"""From a table's columns to the terms of a regression."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.linalg import null_space

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.errors import InputError, listing
from galegrid.inputs.limits import Limit
from galegrid.inputs.tables import Table
from galegrid.records.log.row_counts import RowCounts

_TERMS = Limit(300, "terms")
_CELLS = Limit(100_000_000, "rows × terms")


@dataclass(frozen=True, eq=False)
class Covariate:
    name: str
    values: FloatArray
    """Numbers, or for a category each row's place in `levels`."""
    levels: Sequence[str] = ()
    """In order. The first is the base, against which the others are measured."""

    @property
    def terms(self) -> list[str]:
        return [f"{self.name}[{level}]" for level in self.levels[1:]] or [self.name]

    def columns(self, values: FloatArray) -> FloatArray:
        if not self.levels:
            return values[:, None]
        return np.equal.outer(values, np.arange(1, len(self.levels))).astype(float)


def read_covariates(
    ledger: RowCounts, columns: Sequence[str], categorical: Sequence[str]
) -> list[Covariate]:
    """Set aside the rows that lack a value, and code the rest.

    A column that is mostly numbers is a number, so that one stray word does not make a category.
    """
    table, cells = ledger.table, {}
    for column in columns:
        parsed = table.try_numbers(column)
        ledger.set_aside(lacking(table, column), f"no {column}")
        if column in categorical or parsed.bad.sum() > np.isfinite(parsed.values).sum():
            cells[column] = labels(table, column)
        else:
            ledger.set_aside(np.isnan(parsed.values), f"{column} is not a number")
            cells[column] = parsed.values
    ledger.insist_on_rows()

    covariates = []
    for column, values in cells.items():
        codes, levels = pd.factorize(values[ledger.kept])
        if len(levels) == 1:
            raise InputError(
                f'{table.where(column)} is "{levels[0]}" in every usable row, so the data cannot '
                "separate its effect from the intercept. Leave it out."
            )
        if values.dtype == object:
            ordered = sorted(levels, key=_natural)
            places = pd.Index(ordered).get_indexer(levels).astype(float)
            covariates.append(Covariate(column, places[codes], ordered))
        else:
            covariates.append(Covariate(column, values[ledger.kept]))
    return covariates


def _natural(level: str) -> str:
    """For sorting in any letter case, and with 2 before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), level.casefold())


def labels(table: Table, column: str) -> NDArray[Any]:
    """A column's text, where "Wind" and "wind." are one label, spelt as it first appears."""
    which, texts = pd.factorize(table.text(column))
    keys = (" ".join(normalize("NFKC", text).casefold().split()).rstrip(".") for text in texts)
    first: dict[str, str] = {}
    spellings = [first.setdefault(key, text) for key, text in zip(keys, texts, strict=True)]
    return np.asarray(np.array(spellings, dtype=object)[which])


def lacking(table: Table, column: str) -> BoolArray:
    """The rows with no value. "None" is a fair name for a level, though not for a number."""
    words = table.text(column)
    return table.try_numbers(column).blank & ~np.isin(words, ["None", "none", "NONE"])


def design_of(covariates: Sequence[Covariate], recovered: BoolArray, where: str) -> FloatArray:
    """A column for each term. It is refused unless the recovered rows pin every term down."""
    terms = [term for covariate in covariates for term in covariate.terms]
    _TERMS.check(len(terms), where, "leave out a covariate that has many levels")
    _CELLS.check(len(terms) * len(recovered), where, "use fewer covariates")
    if recovered.sum() < len(terms) + 3:
        raise InputError(
            f"{where}: {recovered.sum():,} recoveries are too few to fit {len(terms) + 1} terms "
            "and a shape. Use fewer covariates, or merge their levels."
        )
    blocks = [covariate.columns(covariate.values) for covariate in covariates]
    design = np.column_stack([np.empty((len(recovered), 0)), *blocks])
    if tangled := _tangled(design, terms):
        names = [covariate.name for covariate in covariates if set(covariate.terms) & set(tangled)]
        raise InputError(
            f"{where}: the data cannot separate {' from '.join(names)}, since each of "
            f"{listing(tangled)} can be worked out from the others. Leave out one of those "
            "covariates, or merge their levels."
        )
    for covariate in covariates:
        seen = set(covariate.values[recovered])
        if unseen := [name for code, name in enumerate(covariate.levels) if code not in seen]:
            raise InputError(
                f'{where}: no row with {covariate.name} "{unseen[0]}" ever recovers, so the data '
                "cannot separate its effect from an infinite one. Merge it with another level."
            )
    if tangled := _tangled(design[recovered], terms):
        raise InputError(
            f"{where}: the data cannot separate {listing(tangled, 8)} from the censoring, since "
            "the rows that recover do not vary in it. Leave it out."
        )
    return design


def _tangled(design: FloatArray, terms: Sequence[str]) -> list[str]:
    """The terms that take part in a linear dependence, the intercept's included."""
    if not terms:
        return []
    spread = np.ptp(design, axis=0)
    standard = (design - design.mean(axis=0)) / np.where(spread > 0, spread, np.inf)
    involved = np.abs(null_space(standard.T @ standard, rcond=1e-10)).sum(axis=1) > 1e-4
    return [term for term, part in zip(terms, involved, strict=True) if part]
