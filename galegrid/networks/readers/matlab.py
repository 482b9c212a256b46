"""The values in a MATLAB script or data file. A script is parsed as data and never run."""

import re
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from galegrid.inputs.errors import InputError
from galegrid.inputs.files import read_text
from galegrid.inputs.limits import FILE_BYTES

_STRING = r"'(?:[^'\n]|'')*'|\"[^\"\n]*\""
_NUMBER = r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|inf|nan)"
_COMMENT = re.compile(
    rf"(?P<string>{_STRING})|^[ \t]*%\{{[ \t]*$(?s:.*?)(?:^[ \t]*%\}}[ \t]*$|\Z)|(?:%|//|#).*",
    re.MULTILINE,
)
_STATEMENT = re.compile(
    rf"""(?: function\b[^\n]* | (?:endfunction|end|return)\b
    | (?P<name>[\w.]+) \s*=\s*
      (?P<value> \[(?:{_STRING}|[^]'"])*+\] | \{{(?:{_STRING}|[^}}'"])*+\}} | {_STRING} | {_NUMBER})
    ) [ \t]* (?:[;,\n]|\Z) [\s;]*""",
    re.VERBOSE | re.IGNORECASE,
)
_FIX = "Load the case in MATPOWER and write its values out with savecase."
_COMPRESSED = 15


def read_script(path: Path) -> dict[str, Any]:
    """Each field that the script sets: a matrix as an array, and a list of strings as a list."""
    text = read_text(path)
    code = _COMMENT.sub(lambda found: found["string"] or "\n" * found[0].count("\n"), text)
    fields: dict[str, Any] = {}
    at, line = len(code) - len(code.lstrip()), 1
    line += code.count("\n", 0, at)
    while at < len(code):
        statement = _STATEMENT.match(code, at)
        if statement is None:
            raise InputError(
                f'{path.name}, line {line}: "{code[at : at + 60].splitlines()[0]}" is not a plain '
                f"value, and a file that computes its values is never run. {_FIX}"
            )
        if statement["name"]:
            field = statement["name"].split(".", 1)[-1]
            fields[field] = _value(statement["value"], f"{path.name}, {field} at line {line}")
        at, line = statement.end(), line + statement[0].count("\n")
    return fields


def read_data(path: Path) -> dict[str, Any]:
    """The fields of the case in a .mat file: a struct of any name, or separate variables."""
    from scipy.io import loadmat

    try:
        _check_inflated(path)
        variables = loadmat(path, simplify_cells=True)
    except NotImplementedError:
        raise InputError(f"{path.name} is in MATLAB's 7.3 format. Save it with -v7.") from None
    except InputError:
        raise
    except Exception as error:  # SciPy has no one error for a damaged file.
        raise InputError(f"{path.name} is not a MATLAB file ({error}). Save it again.") from error
    cases = {key: v for key, v in variables.items() if isinstance(v, dict) and "branch" in v}
    if len(cases) > 1 and "mpc" not in cases:
        raise InputError(f"{path.name} holds several cases: {', '.join(cases)}. Save one alone.")
    return dict(cases.get("mpc") or next(iter(cases.values()), variables))


def _value(text: str, where: str) -> Any:
    if strings := re.findall(_STRING, text):
        return [string[1:-1].replace("''", "'") for string in strings]
    body = re.sub(r"\.\.\..*\n", " ", text.strip("[]{}")).replace(",", " ")
    rows = [cells for row in re.split(r"[;\n]", body) if (cells := row.split())]
    for number, cells in enumerate(rows, start=1):
        if len(cells) != len(rows[0]):
            raise InputError(
                f"{where}: row {number} has {len(cells)} values and row 1 has {len(rows[0])}. "
                "Write each row as the same count of plain numbers."
            )
    try:
        return np.array(rows, dtype=float)
    except ValueError as error:
        raise InputError(f"{where}: {error}. Nothing in a file is computed. {_FIX}") from None


def _check_inflated(path: Path) -> None:
    """Count what the compressed variables unpack to, a block at a time, before SciPy does it."""
    size = 0
    with path.open("rb") as file:
        order = "<" if file.read(128)[-2:] == b"IM" else ">"
        while len(tag := file.read(8)) == 8:
            kind, length = struct.unpack(f"{order}II", tag)
            end, inflater = file.tell() + length, zlib.decompressobj()
            while kind == _COMPRESSED and (block := file.read(min(end - file.tell(), 2**14))):
                size += len(inflater.decompress(block))
                FILE_BYTES.check(size, f"{path.name}, unpacked", "save the case alone")
            file.seek(end)
