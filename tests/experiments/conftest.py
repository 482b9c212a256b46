import pandapower as pp
import pytest

import galegrid
from tests.twin.builders import star_net

# Each spoke fails with a chance of a half, once, and is mended in ten hours.
COIN_TOSS = """
[grid]
path = "star.json"
span_km = 1000

[storm]
model = "synthetic"

[fragility.line]
form = "table"
gust_ms = [0, 100]
probability = [0.5, 0.5]
per = "storm"

[fragility.tower]
form = "none"

[repair]
model = "fixed"

[crews]
count = inf
speed_kmh = inf
shift_hours = inf
stop_above_ms = inf

[run]
trials = 200
"""


@pytest.fixture(scope="session")
def coin_toss_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("coin-toss")
    pp.to_json(star_net(), str(folder / "star.json"))
    (folder / "coin-toss.toml").write_text(COIN_TOSS, encoding="utf-8")
    return folder / "coin-toss.toml"


@pytest.fixture(scope="session")
def coin_toss(coin_toss_file):
    return galegrid.load_study(coin_toss_file)
