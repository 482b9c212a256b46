"""A short cut for crews that never wait: no queue, travel, rest or stand-down.

Each fault is then mended its own work hours after it strikes, whatever else is broken, so there is
nothing to simulate. That is Fu's setting, in which a stormy year fells thousands of towers.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from galegrid.agents.fault import Fault
from galegrid.agents.roster import Roster, WorkRules
from galegrid.twin.intervals import union
from galegrid.twin.restoration import FaultSource, Restoration
from galegrid.twin.supply.losses import Outages, Supply
from galegrid.twin.trial import Timeline


def is_unhindered(roster: Roster) -> bool:
    return roster.unlimited and roster.rules == WorkRules()


def respond_at_once(hazard: FaultSource, sources_out: Outages, supply: Supply) -> Timeline:
    """As `Operator.respond`, but with no record of the crews."""
    faults = list(hazard.first_faults())
    for fault in faults:  # The list grows as mended assets fail again.
        fault.start_hour, fault.mended_hour = fault.hour, fault.hour + fault.work_hours
        if again := hazard.next_fault(fault):
            faults.append(again)
    faults.sort(key=lambda fault: fault.hour)
    circuits_out = _joined_outages(faults)
    end_hour = float(np.append(circuits_out.end_hour, sources_out.end_hour).max(initial=0))
    losses = supply.losses(circuits_out, sources_out, end_hour)
    return Timeline(Restoration(faults, [], []), circuits_out, sources_out, losses)


def _joined_outages(faults: Sequence[Fault]) -> Outages:
    """Towers that are down together on one corridor make one spell."""
    spells = defaultdict(list)
    for fault in faults:
        spells[fault.circuits].append((fault.hour, fault.mended_hour))
    rows = [(n, *spell) for items, own in spells.items() for spell in union(own) for n in items]
    circuit, start_hour, end_hour = np.array(rows, dtype=float).reshape(-1, 3).T
    return Outages(circuit.astype(int), start_hour, end_hour)
