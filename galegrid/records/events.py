"""`galegrid records events`: the events in an outage log."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from galegrid.records.log.clock import dated
from galegrid.records.log.density_map import save_density
from galegrid.records.log.event_groups import Ending, countable, group_events, routine_level
from galegrid.records.log.options import File, LogOptions
from galegrid.records.log.reader import read_log
from galegrid.results.draft import Out, draft_result
from galegrid.results.origin import Origin
from galegrid.results.result import Result

_CURVES = 6
_POINTS = 300


def find_events(
    log: File,
    *,
    restored: float = 1.0,
    background: int = 0,
    out: Out = None,
    overwrite: bool = False,
    **reading: Any,
) -> Result:
    """Clean a log and group its outages into events.

    `restored` and `background` loosen the ending (see `Ending`); other keywords are `LogOptions`'s.
    The tables are `events`, `curves` (of the largest events), `density` and `set_aside`.
    """
    ending, how = Ending(restored, background), LogOptions(**reading)
    cleaned = read_log(Path(log), how)
    outages = cleaned.outages
    events = group_events(outages, ending)
    origin = Origin("records events", {"log": Path(log), **asdict(ending), **how.settings()})
    with draft_result(out, origin, overwrite) as draft:
        draft.table("events", dated(events, cleaned.in_utc).drop(columns="first_outage"))
        largest = events.nlargest(_CURVES, "outages")
        counted = outages.assign(customers=countable(outages["customers"]))
        if curves := [_curves(counted, event) for event in largest.itertuples()]:
            draft.table("curves", pd.concat(curves))
        save_density(draft, outages)
        cleaned.save(draft, [*_endless(events, outages, ending), *_uncounted(outages)])
        draft.summary.update(
            events=len(events),
            outages=len(outages),
            outages_in_events=events["outages"].sum(),
            without_position=outages["lon"].isna().sum(),
            ending=ending,
        )
    return draft.result


def _endless(events: pd.DataFrame, outages: pd.DataFrame, ending: Ending) -> list[str]:
    """A caution, if strict events run on for so long that they cannot be storms."""
    days = events["hours"].max() / 24
    if ending != Ending() or not days > 14:
        return []
    level = routine_level(outages)
    return [
        f"The longest event lasts {days:,.0f} days, so routine outages probably keep the count "
        f"from falling. Try {f'--background {level} or ' * bool(level)}--restored 0.98."
    ]


def _uncounted(outages: pd.DataFrame) -> list[str]:
    unknown = outages["customers"].isna().sum()
    if unknown in (0, len(outages)):
        return []
    return [
        f"The count of customers is missing or impossible for {unknown:,} of the outages. They "
        "add nothing to the customers or the customer-hours."
    ]


def _curves(outages: pd.DataFrame, event: Any) -> pd.DataFrame:
    """Wang's O(t) and R(t), and the customers out. `event` is its row in the table, from 0."""
    own = outages.iloc[event.first_outage : event.first_outage + event.outages]
    times = np.linspace(event.start_hour, event.end_hour, _POINTS)
    by_end = own.sort_values("end_hour")
    failed = np.searchsorted(own["start_hour"], times, side="right")
    restored = np.searchsorted(by_end["end_hour"], times, side="right")
    cut, back = (np.append(0, rows["customers"].cumsum()) for rows in (own, by_end))
    return pd.DataFrame(
        {
            "event": event.Index,
            "hour": times - event.start_hour,
            "outages": failed,
            "restored": restored,
            "open": failed - restored,
            "customers_out": cut[failed] - back[restored],
        }
    )
