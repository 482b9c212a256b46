"""Choose which of a file's variables or columns hold the wind, going by their names.

Names are compared as keys, which ignore case, spaces and punctuation, both with and without any
unit. A gust is preferred to a mean wind. A name that could mean either, or a file with two
candidates, is refused with a request for a setting, and never guessed at.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from galegrid.inputs.errors import InputError, closest_hint, format_list
from galegrid.inputs.tables import name_key
from galegrid.inputs.units import split_unit
from galegrid.storms.section import StormSection

_GUST = re.compile(
    r"i?10fgg?\d*|fg10\d*|vmax(10m)?|fxx?|fxi|fx1|wsgs?(max)?(10m?)?|wspd10max|wsf[25]|gst|.*gust.*"
)
_NOT_A_SPEED = re.compile(
    r".*(dir|drct|flag|time|date|factor|quality|status|bearing|error|bounds|bnds|stdd?ev).*"
    r"|.*(anomaly|probability|percentile|spread|uncertainty|minimum|aloft).*|(std|min)gust.*"
    r"|.*(qc|gustq|gusthour|prob|std|([5-9]0|\d00)m)"
)
_COMPONENT = re.compile(r"[uv](\d+m?|as|wnd|gust)?|\d+[uv]|.*(eastward|northward|[uv]component).*")
_MEAN = re.compile(r"(10m|hourly|mean|average)windspeed|meanwind|si10|10si|ws10m?|sfcwind(max)?")
_GUST_OR_MEAN = re.compile(r"(max|peak)?(wind|windspeed|wspd|ws|speed)(10m)?")
_ASSUMED_GUST_FACTOR = 1.5
# The eastward and northward components of the wind, in order of preference.
_GUST_PAIRS = (("ugust", "vgust"), ("10efg", "10nfg"), ("efg10", "nfg10"))
_MEAN_PAIRS = (
    ("u10", "v10"), ("10u", "10v"), ("u10m", "v10m"), ("uas", "vas"), ("xwind10m", "ywind10m"),
    ("10mucomponentofwind", "10mvcomponentofwind"), ("ugrd10maboveground", "vgrd10maboveground"),
    ("eastwardwind", "northwardwind"), ("uwnd", "vwnd"), ("u", "v"),
)  # fmt: skip
_ENDING_NAME = re.compile(r"10fgg?\d*|fg10\d*|vmax(10m)?|fxx?")
_ENDING_WORDS = re.compile(r"since previous|in the last|preceding|time: *max", re.IGNORECASE)

Keys = dict[str, set[str]]
"""Each variable's name, with all the keys by which it may be recognised."""


@dataclass(frozen=True)
class WindVariables:
    """The variables or columns that the wind is read from."""

    names: tuple[str, ...]
    """The name of one speed, or the names of its eastward and northward components."""
    gust_factor: float | None = None
    """The factor that turns the speed into a gust, or None if it is a gust already."""

    def note(self, units: set[str], where: str) -> str:
        """Return a note for the user on what was read from `where`, and in which units."""
        names = " and ".join(f'"{name}"' for name in self.names)
        source = f"{names} in {where}, in {' and '.join(sorted(units))}"
        if self.gust_factor is None:
            return f"Gusts are read from {source}."
        return (
            f"The mean wind is read from {source}. Gusts are taken to be its speed times an "
            f"assumed gust factor of {self.gust_factor:g}."
        )


def choose_wind(aliases: dict[str, set[str]], section: StormSection, where: str) -> WindVariables:
    """Return the variable that `storm.variable` names, or else the gust, or else the mean wind.

    Args:
        aliases: The name of each variable, with any other names that it has.
        section: The study's `[storm]` section.
        where: What messages should call the file.
    """
    keys = {name: _keys_of(name, *others) for name, others in aliases.items()}
    factor = section.gust_factor or _ASSUMED_GUST_FACTOR
    gusts = _find_speeds(keys, _GUST) or _find_pairs(keys, _GUST_PAIRS)
    means = _find_pairs(keys, _MEAN_PAIRS) or _find_speeds(keys, _MEAN)
    found = gusts or means or _find_speeds(keys, _GUST_OR_MEAN)
    if section.variable is not None:
        named = _find_named(keys, section.variable, where)
        found = [next((pair for pair in gusts + means if n in pair), (n,)) for n in named]
    if not found:
        raise InputError(
            f"{where} has no gust, and no pair of u and v at 10 m; set storm.variable to the one "
            f"that holds the gusts: {format_list(keys, 12)}"
        )
    if len(found) > 1:
        raise InputError(
            f"{where} has several winds ({format_list(names[0] for names in found)}); "
            "set storm.variable to the one that is meant"
        )
    names = found[0]
    if names in gusts:
        return WindVariables(names)
    if names in means + _find_speeds(keys, _MEAN):
        return WindVariables(names, factor)
    if any(map(_COMPONENT.fullmatch, keys[names[0]] - {"v"})):  # A bare v is often the speed.
        raise InputError(
            f'{where}: "{names[0]}" is one component of the wind; give a gust, or both u and v '
            "at 10 m"
        )
    if section.variable is None and section.gust_factor is None:
        raise InputError(
            f'{where}: "{names[0]}" may be a gust or a mean wind; set storm.variable = '
            f'"{names[0]}" if it is a gust, or storm.gust_factor = {factor:g} if it is a mean'
        )
    return WindVariables(names, section.gust_factor)


def period_variants(names: Iterable[str]) -> list[str]:
    """Return those names that are ECMWF's gust over periods of different lengths.

    ECMWF renames the gust as a forecast's steps lengthen: `10fg`, then `10fg3`, then `10fg6`.
    """
    return sorted(name for name in names if re.fullmatch(r"(10fg|fg10)_?\d*", name))


def has_any_wind(columns: list[str]) -> bool:
    """Return whether `choose_wind` would find any candidate among these columns."""
    keys = {name: _keys_of(name) for name in columns}
    speeds = any(_find_speeds(keys, pattern) for pattern in (_GUST, _MEAN, _GUST_OR_MEAN))
    return speeds or bool(_find_pairs(keys, _GUST_PAIRS + _MEAN_PAIRS))


def find_mean_wind(columns: list[str]) -> str | None:
    """Return the one column that could be the mean wind, or None if there are none or several."""
    keys = {name: {name_key(split_unit(name)[0])} for name in columns}
    found = _find_speeds(keys, _MEAN) or _find_speeds(keys, _GUST_OR_MEAN)
    return found[0][0] if len(found) == 1 else None


def _keys_of(*names: str) -> set[str]:
    return {name_key(form) for name in names for form in (name, split_unit(name)[0])}


def _find_named(keys: Keys, wanted: str, where: str) -> list[str]:
    named = [wanted] if wanted in keys else [n for n in keys if name_key(wanted) in keys[n]]
    if not named:
        raise InputError(
            f'{where} has no "{wanted}"{closest_hint(wanted, keys)}; '
            f"set storm.variable to one of {format_list(keys, 12)}"
        )
    return named


def _find_speeds(keys: Keys, pattern: re.Pattern[str]) -> list[tuple[str, ...]]:
    """Return each variable whose name matches, unless it is a component or not a speed at all."""
    components = {name for pair in _GUST_PAIRS for name in pair}
    return [
        (name,)
        for name, forms in keys.items()
        if any(map(pattern.fullmatch, forms))
        and not _NOT_A_SPEED.fullmatch(name_key(split_unit(name)[0]))
        and not forms & components
    ]


def _find_pairs(keys: Keys, pairs: tuple[tuple[str, str], ...]) -> list[tuple[str, ...]]:
    """Return the components that match the earliest pair of names, so that 10 m comes first."""
    for east, north in pairs:
        eastward, northward = ([n for n in keys if part in keys[n]] for part in (east, north))
        if eastward and northward:
            return list(zip(eastward, northward, strict=False))
    return []


def is_period_ending(
    name: str, setting: str | None, has_period: bool = False, description: str = ""
) -> bool:
    """Return whether each value is the maximum of a period that ends at its time stamp.

    Args:
        name: The name of the variable or column.
        setting: The study's `storm.stamps`, which overrules the file.
        has_period: Whether the file marks the values as covering a period, as with time bounds.
        description: What the file says of the variable in words.
    """
    if setting:
        return setting == "end"
    named = _ENDING_NAME.fullmatch(name_key(split_unit(name)[0]))
    return bool(has_period or named or _ENDING_WORDS.search(description))
