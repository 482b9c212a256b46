"""What the planning commands share: the study that they run, and the head of their summaries."""

from typing import Any

import pandas as pd

from galegrid.experiments.check import study_facts
from galegrid.experiments.outputs.audit import audit, audit_summary
from galegrid.experiments.outputs.statistics import metric_means
from galegrid.experiments.setup import Setup
from galegrid.experiments.study.model import Study


def setup_to_the_end(study: Study) -> Setup:
    """In a trial that was cut short, whoever was still out would seem to be restored."""
    return Setup(study.with_settings({"run.hours": None}))


def summary_of(
    stated: Study,
    setup: Setup,
    trials: pd.DataFrame,
    unsolved: int,
    audited: pd.DataFrame | None = None,
) -> dict[str, Any]:
    """`setup` is what was run, and the summary says where that departs from the `stated` study."""
    facts = study_facts(setup)
    if stated.run.hours is not None:
        facts["cautions"].append("run.hours is set aside: every trial runs to its last repair.")
    if stated.measures.extra_crews != setup.study.measures.extra_crews:
        facts["cautions"].append("measures.extra_crews is set aside: each count is the total.")
    return {
        "trials": len(trials),
        "metrics": metric_means(trials),
        "audit": audit_summary(audit(setup, trials if audited is None else audited), unsolved),
        "study": facts,
    }


def target_of(setup: Setup) -> dict[str, Any]:
    wanted = {"restored_share", "within_hours", "from_hour", "confidence"}
    return {**setup.study.planning.model_dump(include=wanted), "by_customers": setup.has_customers}
