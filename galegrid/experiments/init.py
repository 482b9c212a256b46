"""The `init` command: write a commented study for a new user to edit."""

import os
from pathlib import Path

from galegrid.inputs.errors import InputError

_TEMPLATE = Path(__file__).parent / "study" / "template.toml"


def init(folder: str | os.PathLike[str]) -> Path:
    """Write a commented `study.toml` to start from. It runs as it stands.

    Args:
        folder: Where to write it. The folder is created if it does not exist.

    Returns:
        The path of the new file.

    Raises:
        InputError: If the folder already has a `study.toml`, or cannot be written to.

    Example:
        >>> study = galegrid.load_study(galegrid.init("mine"))
    """
    path = Path(folder) / "study.toml"
    if path.exists():
        raise InputError(f"{path} already exists. Name another folder.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(_TEMPLATE.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Name another folder.") from error
    return path
