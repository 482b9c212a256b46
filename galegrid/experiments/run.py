"""`run`: the Monte Carlo of one study."""

from typing import Unpack

from galegrid.experiments.check import study_facts
from galegrid.experiments.experiment import Execution, experiment
from galegrid.experiments.outputs import by_location as places
from galegrid.experiments.outputs import geopackage as atlas
from galegrid.experiments.outputs.audit import audit, audit_summary
from galegrid.experiments.outputs.outage_log import outage_log
from galegrid.experiments.outputs.statistics import count_unsolved, ens_mwh_of, summary_of
from galegrid.experiments.setup import Setup
from galegrid.experiments.study.model import Study
from galegrid.experiments.tasks import RunTask
from galegrid.experiments.trials.journal import Journal
from galegrid.inputs.errors import InputError
from galegrid.results.draft import Draft
from galegrid.results.result import Result


def run(study: Study, *, log_trial: int | None = None, **execution: Unpack[Execution]) -> Result:
    """Run a study's trials. With `log_trial`, also write that trial as an outage log."""
    if study.is_yearly:
        from galegrid.experiments.futures.run import run_years

        if log_trial is not None:
            raise InputError("--log-trial needs one storm, not a climate.")
        return run_years(study, **execution)
    if log_trial is not None and not 0 <= log_trial < study.run.trials:
        raise InputError(f"--log-trial must be from 0 to {study.run.trials - 1}, not {log_trial}.")
    setup = Setup(study)
    task = RunTask(setup.twin, setup.has_customers, setup.grid.buses["region"].ne("").any())
    facts = study_facts(setup)
    with experiment("run", setup.study, {}, **execution) as (draft, runner):
        journal = runner.run_to_precision("trials", task, study.run, ens_mwh_of)
        trials = journal.table("trials")
        draft.summary |= summary_of(trials, study.run)
        draft.summary["audit"] = audit_summary(audit(setup, trials), count_unsolved(journal))
        draft.summary["solves_per_trial"] = journal.table("solver")["solves"].mean()
        draft.summary |= {"members": setup.storm.field.members, "study": facts}
        draft.table("trials", trials)
        for rows in journal.chunks("timeline"):
            draft.append("timeline", rows)
        for rows in journal.chunks("faults"):
            draft.append("faults", places.named_faults(setup.grid, rows))
        _save_places(draft, setup, journal, task.regions)
        if log_trial is not None:
            draft.table("outage_log", outage_log(setup, log_trial))
    return draft.result


def _save_places(draft: Draft, setup: Setup, journal: Journal, has_regions: bool) -> None:
    corridors = places.corridor_risks(setup.grid, journal)
    buses, regions = places.bus_and_region_losses(setup.grid, journal)
    draft.table("corridors", corridors)
    draft.table("buses", buses)
    if has_regions:
        draft.table("regions", regions)
        draft.table("region_hours", places.region_hours(regions["region"], journal))
    draft.append("gusts", atlas.peak_gusts(setup))
    atlas.save_map(draft, atlas.layers_of(setup.grid, corridors, buses, regions))
