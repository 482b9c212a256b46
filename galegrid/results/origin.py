"""What a result came from: its command, settings, input files and release."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from galegrid.version import __version__

_SHAPEFILE_PARTS = (".shp", ".dbf", ".prj", ".shx", ".cpg")


@dataclass(frozen=True)
class Origin:
    """Two runs with the same origin give the same numbers, so one may resume the other."""

    command: str
    settings: Mapping[str, Any]
    """All that bears on the numbers, nested as it comes. A `Path` counts by its contents."""

    @cached_property
    def _described(self) -> dict[str, Any]:
        leaves = dict(_leaves(self.settings))
        return {
            "command": self.command,
            "version": __version__,
            # As text, since JSON has no infinity.
            "settings": {k: _text(v) for k, v in leaves.items() if not isinstance(v, Path)},
            "inputs": {
                key: {"name": value.name, "sha256": content_hash(value)}
                for key, value in leaves.items()
                if isinstance(value, Path)
            },
        }

    def as_json(self) -> dict[str, Any]:
        return dict(self._described)

    @property
    def fingerprint(self) -> str:
        text = json.dumps(_comparable(self._described), sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    def differences(self, saved: Mapping[str, Any]) -> list[str]:
        """The names of what differs from a saved origin."""
        if saved.get("command") != self.command:
            return [f"its command ({saved.get('command')})"]
        ours, theirs = _comparable(self._described), _comparable(saved)
        return [key for key in {**ours, **theirs} if ours.get(key) != theirs.get(key)]


def paths_in(settings: Mapping[str, Any]) -> list[Path]:
    return [value for _, value in _leaves(settings) if isinstance(value, Path)]


def content_hash(path: Path) -> str:
    """SHA-256 of a file; of a folder's files or a shapefile's parts, the hash of their hashes."""
    if path.is_dir():
        parts = sorted(part for part in path.iterdir() if part.is_file())
    elif path.suffix.lower() == ".shp":
        parts = [part for part in map(path.with_suffix, _SHAPEFILE_PARTS) if part.is_file()]
    else:
        return _file_hash(path)
    return hashlib.sha256("".join(map(_file_hash, parts)).encode()).hexdigest()


def _text(value: object) -> str:
    """20 and 20.0 are the same setting."""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _comparable(origin: Mapping[str, Any]) -> dict[str, str]:
    contents = {
        f"the contents of {key}": entry["sha256"] for key, entry in origin["inputs"].items()
    }
    heading = {"command": origin["command"], "galegrid's version": origin["version"]}
    return {**heading, **origin["settings"], **contents}


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from _leaves(item, f"{key}.{name}" if key else str(name))
    elif isinstance(value, list | tuple) and value:
        for number, item in enumerate(value):
            yield from _leaves(item, f"{key}.{number}")
    elif value is not None:
        yield key, value
