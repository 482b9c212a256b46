"""What one trial comes to, in a few numbers."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from galegrid.arrays import FloatArray
from galegrid.twin.overlaps import union
from galegrid.twin.supply.losses import NEGLIGIBLE_MW, Losses, Spells
from galegrid.twin.trial import Timeline


def ens_mwh(losses: Losses) -> float:
    return float((losses.lost_mw * np.diff(losses.hours)).sum())


def metrics_of(timeline: Timeline, customers: bool) -> dict[str, float]:
    """A spell of lost load lasts from the first MW lost until the last is back.

    Where a trial is ended early, load that is still lost counts as restored at that hour.
    """
    losses, restoration = timeline.losses, timeline.restoration
    faults, step_hours = restoration.faults, np.diff(losses.hours)
    short = losses.lost_mw >= NEGLIGIBLE_MW
    metrics = {
        "ens_mwh": ens_mwh(losses),
        "lol_events": int(np.diff(short, prepend=False, append=False).sum() // 2),
        "lol_hours": float(step_hours[short].sum()),
        "peak_lost_mw": float(losses.lost_mw.max(initial=0)),
        "restored_hours": float(losses.hours[1:][short].max(initial=0)),
        "faults": len(faults),
        "towers_down": sum(fault.kind == "tower" for fault in faults),
        "peak_circuits_out": int(circuits_out(timeline.circuits_out).counts.max(initial=0)),
        "peak_cut_off_mw": float(losses.cut_off_mw.max(initial=0)),
        "crew_hours": math.fsum(
            row.end_hour - row.start_hour
            for row in restoration.activities
            if row.doing in ("travel", "assess", "work")
        ),
        "unfinished_repairs": sum(math.isnan(fault.mended_hour) for fault in faults),
    }
    if customers:
        metrics["customer_hours"] = float((losses.customers_out * step_hours).sum())
        metrics["peak_customers_out"] = float(losses.customers_out.max(initial=0))
        metrics["customers_hit"] = losses.customers_hit
    return metrics


class Tally(NamedTuple):
    """A count that changes at these hours, and holds until the next."""

    hours: FloatArray
    counts: FloatArray

    def at(self, hours: FloatArray) -> FloatArray:
        return np.append(0, self.counts)[np.searchsorted(self.hours, hours, side="right")]


def tally(start_hour: FloatArray, end_hour: FloatArray) -> Tally:
    """How many of these spells are under way."""
    hours = np.unique(np.append(start_hour, end_hour[np.isfinite(end_hour)]))
    begun, ended = (np.searchsorted(np.sort(x), hours, "right") for x in (start_hour, end_hour))
    return Tally(hours, (begun - ended).astype(float))


def circuits_out(spells: Spells) -> Tally:
    """A circuit with several faults counts once."""
    by_circuit = defaultdict(list)
    rows = spells.item.tolist(), spells.start_hour.tolist(), spells.end_hour.tolist()
    for circuit, start, end in zip(*rows, strict=True):
        by_circuit[circuit].append((start, end))
    joined = [spell for own in by_circuit.values() for spell in union(own)]
    return tally(*np.reshape(joined, (-1, 2)).T)
