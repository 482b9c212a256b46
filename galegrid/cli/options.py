"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

StudyName = Annotated[
    str, Argument(metavar="STUDY", help="A TOML file, or the name of a built-in study.")
]
Out = Annotated[
    Path | None,
    Option(metavar="DIR", help="Where the result goes; by default, a folder under results/."),
]
Overwrite = Annotated[
    bool, Option("--overwrite", help="Start afresh, replacing whatever result the folder holds.")
]
Trials = Annotated[int | None, Option(metavar="N", help="How many trials to run.")]
Seed = Annotated[int | None, Option(metavar="N", help="The random seed.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a dotted key of the study. Repeats."),
]
