"""How reports name metrics and say numbers, and the chapter on assumptions that they share."""

import math
from collections.abc import Mapping
from typing import Any

from markupsafe import Markup

from galegrid.inputs.errors import pluralise
from galegrid.report.facts import fact_rows
from galegrid.report.page import Bullets, Chapter, Table
from galegrid.results.estimates import Estimate, plus_minus, rounded, student_95, to_error

_TOPIC = Markup("<strong>{}.</strong> {}")
FEW_TRIALS = 30
"""With fewer trials than this that lose load, an interval cannot be trusted."""


def format_mean(mean: float, se: float, trials: float = math.inf) -> str:
    """From a table's mean and `_se` columns."""
    return plus_minus(mean, student_95(trials) * se)


def format_interval(estimate: Estimate) -> str:
    """A value with its lopsided interval, rounded to the nearer end. An unknown end is open."""
    if estimate.low == estimate.high or (math.isnan(estimate.low) and math.isnan(estimate.high)):
        return rounded(estimate.mean)
    if math.isnan(estimate.high):
        return f"{rounded(estimate.mean)} (at least {rounded(estimate.low)})"
    if math.isnan(estimate.low):
        return f"{rounded(estimate.mean)} (at most {rounded(estimate.high)})"
    ends = estimate.low, estimate.high
    nearer = min(abs(end - estimate.mean) for end in ends if end != estimate.mean)
    error = max(nearer, abs(estimate.mean) / 300)  # An end may all but touch the value.
    if all(float(value).is_integer() for value in (estimate.mean, *ends)):
        error = max(error, 3)  # Counts get no decimals.
    mean, low, high = (to_error(value, error) for value in (estimate.mean, *ends))
    return f"{mean} ({low} to {high})" if estimate.low < 0 else f"{mean} ({low}–{high})"


def format_percent(share: float) -> str:
    """Never rounded up to certainty."""
    return f"{rounded(100 * share, 3 if share > 0.99 else 2)}%"


def assumptions_chapter(summary: Mapping[str, Any]) -> Chapter:
    facts = summary["study"]
    topics = [(topic, " ".join(sentences)) for topic, sentences in facts["assumptions"].items()]
    topics = [(topic, text) for topic, text in topics if topic != "Towers" or facts["towers"]]
    return Chapter(
        "Assumptions",
        [
            Table(("What was studied", ""), fact_rows(facts), text_columns=2),
            Bullets([_TOPIC.format(topic, text) for topic, text in topics if text]),
            _audit_sentence(summary["audit"]),
            "study.toml, beside this page, has every setting.",
        ],
    )


def run_cautions(summary: Mapping[str, Any]) -> list[str]:
    """Those that any run of the twin may call for."""
    audit = summary["audit"]
    gap_mw = audit["max_gap_mw"] or 0.0
    wanted, reached = map(summary.get("relative_error", {}).get, ("wanted", "reached"))
    unrated = summary["settings"].get("supply.engine") == "islands"
    why = ' This engine ignores flow limits; supply.engine = "dc" keeps them.' * unrated
    applies = {
        f"The run stopped at run.most_trials, short of a relative error of {wanted}.": (
            wanted is not None and (reached is None or reached > wanted)
        ),
        f"The engine could not solve {pluralise(audit['engine_unsolved'], 'state')}. A simpler one "
        "stood in for it there, and may understate the loss.": audit["engine_unsolved"],
        f"pandapower's DC optimal power flow differs from this engine by up to {rounded(gap_mw)} "
        f"MW on the states that were checked.{why}": gap_mw > 0.01,
    }
    return [*summary["study"]["cautions"], *(words for words, holds in applies.items() if holds)]


def _audit_sentence(audit: Mapping[str, Any]) -> str:
    sentence = f"As a check, pandapower took {pluralise(audit['states'], 'state')}, the worst too."
    if audit["unsolved"]:
        sentence += f" It could not solve {audit['unsolved']} of them."
    if audit["max_gap_mw"] is None:
        return sentence
    gap = "under 0.001" if audit["max_gap_mw"] < 0.001 else rounded(audit["max_gap_mw"])
    return f"{sentence} The largest gap between its lost load and the twin's was {gap} MW."
