"""Units as people write them: in an attribute, in a row of units, or in a column's name."""

import re
from itertools import product

from galegrid.inputs.errors import InputError


def _per(lengths: str, times: str) -> str:
    """The spellings of a speed without their signs: `m/s`, `m s-1` and `m per s`."""
    pairs = product(lengths.split(), times.split())
    forms = (form for a, b in pairs for form in (a + b, f"{a}{b}1", f"{a}per{b}"))
    return " ".join(form for form in forms if form not in lengths.split())  # Not "metre" + "s".


# For each quantity: the unit, its size in the first unit listed, and its other spellings.
_QUANTITIES: tuple[dict[str, tuple[float, str]], ...] = (
    {
        "m/s": (1, "mps " + _per("m metre metres meter meters", "s sec second")),
        "km/h": (1 / 3.6, "kph kmph " + _per("km kilometres kilometers", "h hr hour")),
        "kn": (1852 / 3600, "kt kts knot knots"),
        "mph": (0.44704, _per("mi mile miles", "h hr hour")),
    },
    {"MW": (1, "mwe megawatts"), "kW": (1e-3, "kilowatts"), "GW": (1e3, "gigawatts")},
    {"MWh": (1, ""), "kWh": (1e-3, ""), "GWh": (1e3, "")},
    {"MVA": (1, ""), "kVA": (1e-3, "")},
    {"kV": (1, "kilovolts"), "V": (1e-3, "volts")},
    {
        "km": (1, "kilometre kilometres kilometer kilometers"),
        "m": (1e-3, "metre metres meter meters"),
        "mi": (1.609344, "mile miles"),
        "ft": (0.0003048, "feet"),
    },
    {
        "h": (1, "hr hrs hour hours"),
        "min": (1 / 60, "mins minute minutes"),
        "s": (1 / 3600, "sec secs second seconds"),
        "days": (24, ""),
    },
    {"mm": (1, "millimetres millimeters"), "cm": (10, ""), "inches": (25.4, "inch")},
    {"degrees": (1, "deg degree degreeseast degreesnorth dege degn decimaldegrees")},
)
_OTHER_SPEED = re.compile(r"beaufort|bft|tenth|^(0?\.0*1|cm|dm|ft|feet|fps)(\b|s|m)", re.IGNORECASE)


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold().replace("¹", "1"))


_SPELLINGS = {
    spelling: unit
    for quantity in _QUANTITIES
    for unit, (_, others) in quantity.items()
    for spelling in (_letters(unit), *others.split())
}


def known_unit(text: str) -> str | None:
    """The usual spelling of a unit, such as `m/s` for `m s**-1`; None if it is not one we know."""
    return _SPELLINGS.get(_letters(text))


def split_unit(name: str) -> tuple[str, str | None]:
    """A name and its unit apart: `gust_kn` and `Gust (knots)` both end in `kn`.

    What stands in brackets is returned even if it is unknown, so that it is never overlooked.
    """
    if bracketed := re.fullmatch(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]]", name):
        return bracketed[1], known_unit(bracketed[2]) or bracketed[2]
    for gap in re.finditer(r"[\s_.,/-]+(?:in[\s_])?|(?<=[a-z])(?=[A-Z])", name):
        if gap.start() and (unit := known_unit(name[gap.end() :])):
            return name[: gap.start()], unit
    return name, None


def conversion_factor(unit: str, to: str, where: str) -> float:
    """What turns a value in `unit` into one in `to`, which is given in its usual spelling."""
    quantity = next(quantity for quantity in _QUANTITIES if to in quantity)
    known = known_unit(unit)
    if known not in quantity:
        raise InputError(f'{where}: the unit "{unit}" is not one of {", ".join(quantity)}')
    return quantity[known][0] / quantity[to][0]


def speed_unit(stated: str | None, setting: str | None, where: str, key: str) -> str:
    """The unit of a wind speed, from what the file states and from the setting called `key`.

    It is never guessed: 40 is a gale in knots and a catastrophe in metres a second.
    """
    speeds = _QUANTITIES[0]
    in_file, asked = known_unit(stated or ""), known_unit(setting or "")
    if setting and asked not in speeds:
        raise InputError(f'{key} is "{setting}"; use one of {", ".join(speeds)}')
    if in_file in speeds:
        if asked and asked != in_file:
            raise InputError(
                f"{where} is in {in_file}, but {key} says {asked}; "
                "remove the setting or correct the file"
            )
        return in_file
    if _OTHER_SPEED.search(stated or ""):
        raise InputError(f'{where} is in "{stated}"; convert it to one of {", ".join(speeds)}')
    if asked:
        return asked
    cause = f'has the unit "{stated}", which is not a known speed' if stated else "has no unit"
    raise InputError(f"{where} {cause}; set {key} to one of {', '.join(speeds)}")
