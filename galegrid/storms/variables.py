"""Which of a file's variables or columns hold the wind, and what their time stamps mean."""

import re
from dataclasses import dataclass

from galegrid.inputs.errors import InputError, closest, listing
from galegrid.inputs.tables import name_key
from galegrid.inputs.units import split_unit
from galegrid.storms.section import StormSection

_GUST = re.compile(
    r"i?10fgg?\d*|fg10\d*|vmax(10m)?|fxx?|fxi|fx1|wsgs?(max)?(10m?)?|wspd10max|wsf[25]|gst|.*gust.*"
)
_NOT_A_SPEED = re.compile(
    r".*(dir|drct|flag|time|date|factor|quality|status|bounds|bnds|stdd?ev).*|.*(qc|gustq|hour)"
)
_MEAN = re.compile(
    r"(10m)?(hourly|mean|average)?windspeed(10m)?|si10|10si|ws10m?|sfcwind|wspd|wind"
)
# The eastward and the northward part of the wind.
_GUST_PARTS = (("ugust", "vgust"), ("10efg", "10nfg"), ("efg10", "nfg10"))
_MEAN_PARTS = (
    ("u10", "v10"), ("10u", "10v"), ("u10m", "v10m"), ("uas", "vas"), ("xwind10m", "ywind10m"),
    ("10mucomponentofwind", "10mvcomponentofwind"), ("ugrd10maboveground", "vgrd10maboveground"),
    ("eastwardwind", "northwardwind"), ("uwnd", "vwnd"), ("u", "v"),
)  # fmt: skip
_ENDING_NAME = re.compile(r"10fgg?\d*|fg10\d*|vmax(10m)?|fxx?")
_ENDING_WORDS = re.compile(r"since previous|in the last|preceding|time: *max", re.IGNORECASE)


@dataclass(frozen=True)
class Wind:
    names: tuple[str, ...]
    """One speed, or its two components."""
    is_mean: bool


def choose_wind(aliases: dict[str, set[str]], wanted: str | None, where: str) -> Wind:
    """Gusts if there are any, or else the mean wind. `aliases` has each variable's other names."""
    keys = {
        name: {name_key(form) for text in (name, *others) for form in (text, split_unit(text)[0])}
        for name, others in aliases.items()
    }
    gusts, means = _candidates(keys)
    if wanted is not None:
        named = [name for name in keys if name == wanted] or [
            name for name in keys if name_key(wanted) in keys[name]
        ]
        if not named:
            raise InputError(
                f'{where} has no "{wanted}"{closest(wanted, keys)}; '
                f"set storm.variable to one of {listing(keys, 12)}"
            )
        known = {name: wind for wind in (*means, *gusts) for name in wind.names}
        winds = [known.get(name, Wind((name,), is_mean=False)) for name in named]
    else:
        winds = gusts or [wind for wind in means if len(wind.names) == 2] or means
    if not winds:
        raise InputError(
            f"{where} has no gust, and no wind speed or pair of u and v at 10 m; "
            f"set storm.variable to the one that holds the gusts: {listing(keys, 12)}"
        )
    if len(winds) > 1:
        raise InputError(
            f"{where} has several winds ({listing(wind.names[0] for wind in winds)}); "
            "set storm.variable to the one that is meant"
        )
    return winds[0]


def wind_note(wind: Wind, units: set[str], where: str, section: StormSection) -> str:
    names = " and ".join(f'"{name}"' for name in wind.names)
    source = f"{names} in {where}, in {' and '.join(sorted(units))}"
    if wind.is_mean:
        return (
            f"The mean wind is read from {source}. Gusts are taken to be its speed times an "
            f"assumed gust factor of {section.gust_factor:g}."
        )
    return f"Gusts are read from {source}."


def mean_speed(names: list[str]) -> str | None:
    """The column with the mean wind speed, if there is just one."""
    found = [name for name in names if _MEAN.fullmatch(name_key(split_unit(name)[0]))]
    return found[0] if len(found) == 1 else None


def _candidates(keys: dict[str, set[str]]) -> tuple[list[Wind], list[Wind]]:
    def pairs(parts: tuple[tuple[str, str], ...], is_mean: bool) -> list[Wind]:
        found = (
            Wind((u, v), is_mean)
            for east, north in parts
            for u in keys
            if east in keys[u]
            for v in keys
            if north in keys[v]
        )
        return list(dict.fromkeys(found))

    def speeds(pattern: re.Pattern[str]) -> list[str]:
        return [
            name
            for name, forms in keys.items()
            if any(map(pattern.fullmatch, forms))
            and not any(map(_NOT_A_SPEED.fullmatch, forms))
            and not any(forms & set(parts) for parts in _GUST_PARTS)
        ]

    gusts = [Wind((name,), False) for name in speeds(_GUST)] or pairs(_GUST_PARTS, False)
    return gusts, [Wind((name,), True) for name in speeds(_MEAN)] + pairs(_MEAN_PARTS, True)


def ends_at_stamp(name: str, description: str, setting: str | None) -> bool:
    """Whether each value is the maximum of a period that ends at its time stamp."""
    if setting:
        return setting == "end"
    named = _ENDING_NAME.fullmatch(name_key(split_unit(name)[0]))
    return bool(named or _ENDING_WORDS.search(description))
