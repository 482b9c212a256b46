"""Turning a table's columns into the design matrix of a regression.

A number is one term. A category gets dummy coding: a 0/1 term for each level but the first, which
is the base. A design whose effects the data cannot separate is refused, with the columns named.
"""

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
from galegrid.inputs.errors import InputError, format_list
from galegrid.inputs.limits import Limit
from galegrid.inputs.tables import Table
from galegrid.records.log.row_counts import RowCounts

_TERMS = Limit(300, "terms")
_CELLS = Limit(100_000_000, "rows × terms")


@dataclass(frozen=True, eq=False)
class Covariate:
    """A column that may explain the time to recover: a number or a category.

    Attributes:
        name: The column's name.
        values: Each row's number or, for a category, its index in `levels`.
        levels: A category's levels in sorted order. The others are compared with the first.
    """

    name: str
    values: FloatArray
    levels: Sequence[str] = ()

    @property
    def terms(self) -> list[str]:
        """The names of its terms, such as "terrain[town]"."""
        return [f"{self.name}[{level}]" for level in self.levels[1:]] or [self.name]

    def columns(self, values: FloatArray) -> FloatArray:
        """Return its columns of the design matrix, for rows with these values."""
        if not self.levels:
            return values[:, None]
        return np.equal.outer(values, np.arange(1, len(self.levels))).astype(float)


def read_covariates(
    row_counts: RowCounts, columns: Sequence[str], categorical: Sequence[str]
) -> list[Covariate]:
    """Set aside the rows that lack a value, and return the covariates of the rest.

    Those in `categorical` are categories. Any other column that is mostly numbers is a number, so
    that one stray word does not make it a category.
    """
    table, cells = row_counts.table, {}
    for column in dict.fromkeys([*columns, *categorical]):
        parsed = table.try_numbers(column)
        row_counts.set_aside(is_missing(table, column), f"no {column}")
        if column in categorical or parsed.bad.sum() > np.isfinite(parsed.values).sum():
            cells[column] = read_labels(table, column)
        else:
            row_counts.set_aside(np.isnan(parsed.values), f"{column} is not a number")
            cells[column] = parsed.values
    row_counts.require_rows()

    covariates = []
    for column, values in cells.items():
        codes, levels = pd.factorize(values[row_counts.kept])
        if len(levels) == 1:
            raise InputError(
                f'{table.where(column)} is "{levels[0]}" in every usable row, so the data cannot '
                "separate its effect from the intercept. Leave it out."
            )
        if values.dtype == object:
            ordered = sorted(levels, key=_natural_key)
            positions = pd.Index(ordered).get_indexer(levels).astype(float)
            covariates.append(Covariate(column, positions[codes], ordered))
        else:
            covariates.append(Covariate(column, values[row_counts.kept]))
    return covariates


def _natural_key(level: str) -> str:
    """Return a sort key that ignores letter case and puts 2 before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), level.casefold())


def read_labels(table: Table, column: str) -> NDArray[Any]:
    """Return a column's text, with "Wind" and "wind." as one label, spelt as it first appears."""
    codes, texts = pd.factorize(table.text(column))
    keys = (" ".join(normalize("NFKC", text).casefold().split()).rstrip(".") for text in texts)
    first: dict[str, str] = {}
    spellings = [first.setdefault(key, text) for key, text in zip(keys, texts, strict=True)]
    return np.asarray(np.array(spellings, dtype=object)[codes])


def is_missing(table: Table, column: str) -> BoolArray:
    """Return which rows have no value. "None" counts as a value, since it may name a level."""
    return table.try_numbers(column).blank & ~np.isin(table.text(column), ["None", "none", "NONE"])


def design_matrix(covariates: Sequence[Covariate], recovered: BoolArray, where: str) -> FloatArray:
    """Return a column for each term, and refuse a design that the recoveries cannot identify."""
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
    if collinear := _collinear_terms(design, terms):
        names = [c.name for c in covariates if set(c.terms) & set(collinear)]
        raise InputError(
            f"{where}: the data cannot separate {' from '.join(names)}, since each of "
            f"{format_list(collinear)} can be worked out from the others. Leave out one of those "
            "covariates, or merge their levels."
        )
    for covariate in covariates:
        seen = set(covariate.values[recovered])
        if unseen := [name for code, name in enumerate(covariate.levels) if code not in seen]:
            raise InputError(
                f'{where}: no row with {covariate.name} "{unseen[0]}" ever recovers, so the data '
                "cannot separate its effect from an infinite one. Merge it with another level."
            )
    if collinear := _collinear_terms(design[recovered], terms):
        raise InputError(
            f"{where}: the data cannot separate {format_list(collinear, 8)} from the censoring, "
            "since the rows that recover do not vary in it. Leave it out."
        )
    return design


def _collinear_terms(design: FloatArray, terms: Sequence[str]) -> list[str]:
    """Return the terms in any linear dependence, whether on each other or on the intercept."""
    if not terms:
        return []
    spread = np.ptp(design, axis=0)
    standard = (design - design.mean(axis=0)) / np.where(spread > 0, spread, np.inf)
    involved = np.abs(null_space(standard.T @ standard, rcond=1e-10)).sum(axis=1) > 1e-4
    return [term for term, is_involved in zip(terms, involved, strict=True) if is_involved]
