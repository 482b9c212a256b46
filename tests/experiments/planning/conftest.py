import math
from pathlib import Path

import pytest

from galegrid import load_study

EXAMPLE = Path(__file__).parents[3] / "examples" / "feeder-crews"

FORK = {
    "buses": "name,lon,lat,kv\nS,25,61,20\nA,25.1,61,20\nB,25.2,61,20\nC,25,61.1,20\n",
    "lines": "name,from,to\nSA,S,A\nAB,A,B\n<b>SC,S,C\n",
    "generators": "bus,capacity_mw\nS,100\n",
    "loads": "bus,demand_mw,customers\nA,1,10\nB,6,60\nC,3,30\n",
}
FORK_STUDY = """
faults = [
    { line = "SA", hour = 1, repair_hours = 4 },
    { line = "AB", hour = 1, repair_hours = 4 },
    { line = "<b>SC", hour = 1, repair_hours = 5 },
]
grid.path = "grid"
storm.model = "synthetic"
fragility.line.form = "none"
supply.engine = "radial"
crews = { count = 1, speed_kmh = inf, shift_hours = inf, stop_above_ms = inf }
planning.within_hours = 10
run.trials = 3
"""


@pytest.fixture(scope="session")
def fork(tmp_path_factory):
    """Three scripted faults, one hidden behind another, that can be worked through by hand.

    One crew repairs SA, AB and SC by hours 5, 9 and 14. Two finish at 5, 5 and 10, and three by 6.
    """
    folder = tmp_path_factory.mktemp("fork")
    (folder / "grid").mkdir()
    for name, text in FORK.items():
        (folder / "grid" / f"{name}.csv").write_text(text, encoding="utf-8")
    (folder / "fork.toml").write_text(FORK_STUDY, encoding="utf-8")
    return load_study(folder / "fork.toml")


@pytest.fixture(scope="session")
def example():
    return load_study(EXAMPLE / "study.toml").with_settings({"run.trials": 20})


@pytest.fixture(scope="session")
def setback():
    return load_study(EXAMPLE / "setback.toml")


@pytest.fixture(scope="session")
def unlimited_crews():
    """Crews that never wait, travel or rest."""
    return dict.fromkeys(("count", "speed_kmh", "shift_hours", "stop_above_ms"), math.inf)
