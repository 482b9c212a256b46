import numpy as np
import pytest
from scipy import stats

from galegrid.inputs.errors import InputError
from galegrid.storms.climate.cells import find_cells, plane_km
from galegrid.storms.climate.model import FittedClimate
from galegrid.storms.climate.parameters import great_britain, read_parameters
from galegrid.storms.climate.sampling import STRATA
from tests.storms.climate.builders import places, years

LONDON, TIREE = (-0.1, 51.5), (-6.9, 56.5)
GB = great_britain()


@pytest.mark.parametrize("frequency", [1.0, 1.5])
def test_storms_arrive_as_a_poisson_process(frequency):
    counts = np.array([len(year) for year in years(places(LONDON), 600, frequency=frequency)])
    rate = frequency * GB.peaks.storms_a_year
    assert counts.mean() == pytest.approx(rate, abs=3 * np.sqrt(rate / 600))
    assert counts.var() == pytest.approx(rate, rel=3 * np.sqrt(2 / 600))


def test_intensity_scales_gusts_and_nothing_else():
    (today,), (stronger,) = (years(places(LONDON), 1, intensity=i) for i in (1, 1.3))
    assert stronger.peak_ms == pytest.approx(1.3 * today.peak_ms)
    assert (stronger.hour == today.hour).all()


def test_frequency_leaves_the_storms_as_strong_as_they_were():
    usual, many = (
        np.concatenate([year.peak_ms[:, 0] for year in years(places(LONDON), 200, frequency=f)])
        for f in (1, 3)
    )
    assert stats.ks_2samp(usual, many).pvalue > 0.01


def test_storms_keep_their_season():
    hours = np.concatenate([year.hour for year in years(places(LONDON), 300)])
    seen = np.bincount((hours // 730 + 6).astype(int) % 12)
    shares = 4 * np.array(GB.timing.severe_months)
    shares += (GB.peaks.storms_a_year - 4) * np.array(GB.timing.months)
    assert stats.chisquare(seen, seen.sum() * shares / shares.sum()).pvalue > 0.01


def test_the_north_west_coast_is_windier_than_london():
    london, tiree = np.mean([y.peak_ms.max(axis=0) for y in years(places(LONDON, TIREE), 200)], 0)
    assert 27 < london < 32
    assert 38 < tiree < 45


def test_patches_differ_with_distance_as_stated():
    swaths = GB.swaths.model_copy(update={"width_km": 1e9, "local_sd": 0.0})
    cells = places((-2, 52), (-2, 52.3), (0, 52), (-2, 55))
    storms = years(cells, 200, FittedClimate(GB.model_copy(update={"swaths": swaths})))
    gusts = np.log(np.concatenate([year.peak_ms for year in storms]))
    apart_km = np.hypot(*plane_km(cells.lon, cells.lat, (-2, 52)))
    expected = 2 * swaths.patch_sd**2 * -np.expm1(-apart_km / swaths.patch_km)
    assert (gusts - gusts[:, :1]).var(axis=0) == pytest.approx(expected, rel=0.12)


def test_a_place_meets_the_same_storms_whatever_else_is_asked_for():
    alone, _ = find_cells(*np.array([LONDON]).T, 12)
    both, (_, london) = find_cells(*np.array([TIREE, LONDON]).T, 12)
    assert years(alone, 1)[0].peak_ms[:, 0] == pytest.approx(years(both, 1)[0].peak_ms[:, london])


def test_a_storm_meets_its_peaks_lasts_its_duration_and_moves_east():
    (year,) = years(places((-5, 54), (0, 55)), 1)
    for storm in range(len(year)):
        gusts = year.gusts(storm, np.arange(2))
        assert gusts.gust_ms.max(axis=0) == pytest.approx(year.peak_ms[storm])
        near_peak = (gusts.gust_ms > 0.8 * year.peak_ms[storm]).sum(axis=0)
        assert near_peak == pytest.approx([year.duration_hours[storm]] * 2, abs=1)
        west, east = gusts.hours[gusts.gust_ms.argmax(axis=0)]
        assert west < east


def test_a_grid_outside_the_climate_is_refused():
    with pytest.raises(InputError, match="1 of the grid's 2 cells lie outside the climate"):
        years(places(LONDON, (25, 60)), 1)


def test_saved_parameters_read_back_and_damaged_ones_are_refused(tmp_path):
    path = tmp_path / "climate.json"
    path.write_text(GB.model_dump_json(), encoding="utf-8")
    assert read_parameters(path) == GB
    path.write_text(GB.model_dump_json().replace('"least":', '"least":-'), encoding="utf-8")
    with pytest.raises(InputError, match="peaks, least: Input should be greater than 0"):
        read_parameters(path)


@pytest.mark.parametrize("trials", [1, 3, 13])
def test_weights_are_unbiased_for_any_number_of_trials(trials):
    strata, estimates = STRATA["weighted"], []
    for seed in range(1500):
        stratum, chance = np.array([strata.draw(seed, trial) for trial in range(trials)]).T
        estimates.append(strata.weights(stratum.astype(int)) @ chance**-0.3)
    assert np.mean(estimates) == pytest.approx(1 / 0.7, abs=3 * stats.sem(estimates))
