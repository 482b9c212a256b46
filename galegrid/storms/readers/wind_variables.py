"""Which of a file's variables or columns hold the wind, and what their time stamps mean."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from galegrid.inputs.errors import InputError, closest, listing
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
_EITHER = re.compile(r"(max|peak)?(wind|windspeed|wspd|ws|speed)(10m)?")
_ASSUMED_GUST_FACTOR = 1.5
# The eastward and the northward part of the wind.
_GUST_PARTS = (("ugust", "vgust"), ("10efg", "10nfg"), ("efg10", "nfg10"))
_MEAN_PARTS = (
    ("u10", "v10"), ("10u", "10v"), ("u10m", "v10m"), ("uas", "vas"), ("xwind10m", "ywind10m"),
    ("10mucomponentofwind", "10mvcomponentofwind"), ("ugrd10maboveground", "vgrd10maboveground"),
    ("eastwardwind", "northwardwind"), ("uwnd", "vwnd"), ("u", "v"),
)  # fmt: skip
_ENDING_NAME = re.compile(r"10fgg?\d*|fg10\d*|vmax(10m)?|fxx?")
_ENDING_WORDS = re.compile(r"since previous|in the last|preceding|time: *max", re.IGNORECASE)

Keys = dict[str, set[str]]


@dataclass(frozen=True)
class WindVariables:
    names: tuple[str, ...]
    """One speed, or its two components."""
    gust_factor: float | None = None
    """None if they are gusts already."""

    def note(self, units: set[str], where: str) -> str:
        names = " and ".join(f'"{name}"' for name in self.names)
        source = f"{names} in {where}, in {' and '.join(sorted(units))}"
        if self.gust_factor is None:
            return f"Gusts are read from {source}."
        return (
            f"The mean wind is read from {source}. Gusts are taken to be its speed times an "
            f"assumed gust factor of {self.gust_factor:g}."
        )


def choose_wind(aliases: dict[str, set[str]], section: StormSection, where: str) -> WindVariables:
    """Gusts if there are any, or else the mean wind. `aliases` has each variable's other names."""
    keys = {
        name: {name_key(form) for text in (name, *others) for form in (text, split_unit(text)[0])}
        for name, others in aliases.items()
    }
    factor = section.gust_factor or _ASSUMED_GUST_FACTOR
    gusts = _speeds(keys, _GUST) or _pairs(keys, _GUST_PARTS)
    means = _pairs(keys, _MEAN_PARTS) or _speeds(keys, _MEAN)
    found = gusts or means or _speeds(keys, _EITHER)
    if section.variable is not None:
        named = _named(keys, section.variable, where)
        found = [next((pair for pair in gusts + means if n in pair), (n,)) for n in named]
    if not found:
        raise InputError(
            f"{where} has no gust, and no pair of u and v at 10 m; set storm.variable to the one "
            f"that holds the gusts: {listing(keys, 12)}"
        )
    if len(found) > 1:
        raise InputError(
            f"{where} has several winds ({listing(names[0] for names in found)}); "
            "set storm.variable to the one that is meant"
        )
    names = found[0]
    if names in gusts:
        return WindVariables(names)
    if names in means + _speeds(keys, _MEAN):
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
    """ECMWF renames its gust as a forecast's steps lengthen: `10fg`, then `10fg3`, then `10fg6`."""
    return sorted(name for name in names if re.fullmatch(r"(10fg|fg10)_?\d*", name))


def any_wind(columns: list[str]) -> bool:
    """Whether `choose_wind` has anything to choose from."""
    keys = {name: {name_key(name), name_key(split_unit(name)[0])} for name in columns}
    speeds = any(_speeds(keys, pattern) for pattern in (_GUST, _MEAN, _EITHER))
    return speeds or bool(_pairs(keys, _GUST_PARTS + _MEAN_PARTS))


def mean_speed(columns: list[str]) -> str | None:
    """The column with the mean wind beside a column of gusts, if there is just one."""
    keys = {name: {name_key(split_unit(name)[0])} for name in columns}
    found = _speeds(keys, _MEAN) or _speeds(keys, _EITHER)
    return found[0][0] if len(found) == 1 else None


def _named(keys: Keys, wanted: str, where: str) -> list[str]:
    named = [wanted] if wanted in keys else [n for n in keys if name_key(wanted) in keys[n]]
    if not named:
        raise InputError(
            f'{where} has no "{wanted}"{closest(wanted, keys)}; '
            f"set storm.variable to one of {listing(keys, 12)}"
        )
    return named


def _speeds(keys: Keys, pattern: re.Pattern[str]) -> list[tuple[str, ...]]:
    parts = {part for pair in _GUST_PARTS for part in pair}
    return [
        (name,)
        for name, forms in keys.items()
        if any(map(pattern.fullmatch, forms))
        and not _NOT_A_SPEED.fullmatch(name_key(split_unit(name)[0]))
        and not forms & parts
    ]


def _pairs(keys: Keys, parts: tuple[tuple[str, str], ...]) -> list[tuple[str, ...]]:
    """The pair with the earliest names, so that the wind at 10 m comes before any other."""
    for east, north in parts:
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
