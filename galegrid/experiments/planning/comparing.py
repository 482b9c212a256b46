"""`compare`: a study, as it stands, against a recorded outage curve."""

from typing import Unpack

import numpy as np
import pandas as pd

from galegrid.experiments.experiment import Execution, experiment
from galegrid.experiments.planning.framing import setup_to_the_end, summary_of
from galegrid.experiments.planning.matching import Match
from galegrid.experiments.planning.pack import region_names
from galegrid.experiments.planning.reference import read_reference
from galegrid.experiments.planning.tasks import AgainstRecord
from galegrid.experiments.setup import Setup
from galegrid.experiments.study import Study
from galegrid.experiments.summaries import ens_mwh_of, unsolved_in
from galegrid.inputs.errors import InputError
from galegrid.results.draft import Draft
from galegrid.results.result import Result


def compare(study: Study, **execution: Unpack[Execution]) -> Result:
    """How well the study fits `planning.reference`."""
    setup = setup_to_the_end(study)
    task = against_record(setup)
    with experiment("compare", setup.study, {}, **execution) as (draft, runner):
        journal = runner.run_to_precision("trials", task, study.run, ens_mwh_of)
        match = Match.of(task.reference, journal)
        draft.summary |= summary_of(study, setup, match.trials, unsolved_in(journal))
        save_match(draft, match)
    return draft.result


def against_record(setup: Setup) -> AgainstRecord:
    path = setup.study.planning.reference
    if path is None:
        raise InputError("There is no recorded curve to fit. Set planning.reference to its table.")
    reference = read_reference(path, region_names(setup.grid), setup.storm.start)
    if reference.quantity == "customers_out" and not setup.has_customers:
        raise InputError(
            f"{path.name} counts customers, but the grid's loads have none. Give them a customers "
            "column, or give the record as lost_mw."
        )
    return AgainstRecord(setup.twin, setup.has_customers, reference)


def save_match(draft: Draft, match: Match, **others: Match) -> None:
    """Each of the `others` is one more column of the curves."""
    reference = match.reference
    areas = {"recorded": reference.areas, "modelled": match.areas}
    areas |= {name: other.areas for name, other in others.items()}
    step_hours, regions = np.diff(reference.hours), reference.regions or ("",)
    curves = {
        "hour": np.repeat(reference.hours[:-1], len(regions)),
        "step_hours": np.repeat(step_hours, len(regions)),
        "region": regions * len(step_hours),
        **{name: (values / step_hours[:, None]).ravel() for name, values in areas.items()},
    }
    draft.summary |= {"quantity": reference.quantity, "fit": match.measures()}
    draft.table("trials", match.trials)
    draft.table("curves", pd.DataFrame(curves))
