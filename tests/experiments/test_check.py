from types import SimpleNamespace

import numpy as np
import pandapower as pp
import pytest

import galegrid
from galegrid.experiments.storm import study_storm
from galegrid.inputs.errors import InputError
from galegrid.report.facts import fact_rows
from tests.networks.builders import saved, small_net
from tests.storms import builders


def test_a_grid_fed_only_by_unlimited_infeeds_has_no_capacity_to_state(tmp_path):
    net = small_net()
    net.gen["in_service"] = False
    pp.create_ext_grid(net, 0)
    study = f"[grid]\npath = '{saved(net, tmp_path)}'\n[storm]\nmodel = 'synthetic'\n"
    (tmp_path / "study.toml").write_text(study, encoding="utf-8")
    facts = galegrid.check(galegrid.load_study(tmp_path / "study.toml"))
    assert (facts["capacity_mw"], facts["intact_lost_mw"]) == (None, 0)
    assert dict(fact_rows(facts))["Capacity"] == "no limit at 1 infeed"


@pytest.mark.parametrize(("name", "hinted"), [("i10fg", True), ("cloud_cover", False)])
def test_only_a_storm_that_misses_finland_suggests_leaving_some_out(tmp_path, name, hinted):
    (path,) = builders.saved(tmp_path, builders.dataset(name))
    study = f"[grid]\ncase = 'finland'\n[storm]\npath = '{path}'\n"
    (tmp_path / "study.toml").write_text(study, encoding="utf-8")
    sites = SimpleNamespace(lon=np.array([25.0]), lat=np.array([65.0]))
    with pytest.raises(InputError) as caught:
        study_storm(galegrid.load_study(tmp_path / "study.toml"), sites)
    assert ("Lapland" in str(caught.value)) == hinted
