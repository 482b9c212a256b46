"""Turning the Python arguments that a message names into the flags of the command line.

The library knows nothing of flags. Its messages name an argument in backticks, with or without a
value that is written as in Python. Each option here has the name of the argument that it sets, so
the commands themselves supply the translation:

    `since`                     --from
    `overwrite=True`            --overwrite
    `counts=[5, 10]`            --counts 5,10
    `columns={"start": "Off"}`  --column start=Off
"""

import re
from ast import literal_eval
from shlex import quote
from typing import Any

_ARGUMENT = re.compile(r"`(\w+)(?:=([^`]+))?`")


def with_flags(root: Any, text: str) -> str:
    """Replace each argument in the text with its flag. `root` is Typer's `galegrid` command."""

    def flag(match: re.Match[str]) -> str:
        option = _options(root).get(match[1])
        if option is None:
            return match[0]
        flags: list[str] = [*option.opts, *option.secondary_opts]
        if match[2] is None:
            return " or ".join(flags)
        if option.is_flag:
            return flags[-1] if match[2] == "False" else flags[0]
        try:
            return f"{flags[0]} {quote(_as_typed(literal_eval(match[2])))}"
        except (ValueError, SyntaxError):
            return f"{flags[0]} {match[2]}"

    return _ARGUMENT.sub(flag, text)


def _options(command: Any) -> dict[str, Any]:
    options = {p.name: p for p in command.params if p.param_type_name == "option"}
    for subcommand in getattr(command, "commands", {}).values():
        options |= _options(subcommand)
    return options


def _as_typed(value: object) -> str:
    if isinstance(value, dict):
        return " ".join(f"{key}={_as_typed(item)}" for key, item in value.items())
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)
