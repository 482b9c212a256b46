from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from galegrid.inputs.errors import InputError
from galegrid.networks.demand import DemandSeries
from tests.networks.builders import csv, load, notes_text, refusal


def total_mw(grid, start):
    steps = grid.demand.steps(start)
    return steps.hours, steps.factor[:, grid.loads.profile] @ grid.loads.demand_mw.to_numpy()


@pytest.mark.parametrize(
    ("first", "periods", "start"),
    [
        ("2021-03-27", (48, 46, 48), datetime(2021, 3, 27)),
        ("2021-10-30", (48, 50, 48), datetime(2021, 10, 29, 23)),
    ],
)
def test_settlement_periods_run_evenly_across_a_clock_change(tables, first, periods, start):
    days = pd.date_range(first, periods=3).strftime("%d-%b-%Y")
    rows = [(day, p + 1) for day, count in zip(days, periods, strict=True) for p in range(count)]
    rows = [(*row, 200 + n, 0) for n, row in enumerate(rows)]
    path = csv(tables / "demand.csv", "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,TSD", *rows)
    hours, mw = total_mw(load(tables, demand={"path": path}), start)
    np.testing.assert_allclose(hours, np.arange(len(rows)) / 2)
    np.testing.assert_allclose(mw, 200 + np.arange(len(rows)))


def test_a_period_that_the_day_lacks_is_refused(tables):
    path = csv(tables / "demand.csv", "settlement_date,settlement_period,nd", "2021-03-28,47,300")
    assert 'row 2: settlement_period "47" is not a period' in refusal(tables, demand={"path": path})


def test_units_zones_gaps_and_repeats(tables):
    rows = ["2021-07-01 02:00,0.2", "2021-07-01 03:00,NA", "2021-07-01 04:00,0.3"]
    path = csv(tables / "demand.csv", "time,load (GW)", *rows, "2021-07-01 04:00,0.4")
    grid = load(tables, demand={"path": path, "timezone": "Europe/Berlin"})
    hours, mw = total_mw(grid, datetime(2021, 7, 1, 0, 30))
    assert (hours.tolist(), mw.tolist()) == ([0, 1.5], pytest.approx([200, 350]))
    assert "is 1 blank row" in notes_text(grid)
    assert "is 1 row repeating a time" in notes_text(grid)


def test_energy_in_each_half_hour_becomes_power(tables):
    path = csv(
        tables / "demand.csv", "time,load_mwh", "2021-01-01 00:00,100", "2021-01-01 00:30,150"
    )
    grid = load(tables, demand={"path": path})
    assert total_mw(grid, datetime(2021, 1, 1))[1] == pytest.approx([200, 300])


def test_a_row_for_each_region_is_not_averaged(tables):
    rows = [f"2021-01-01 0{hour}:00,{rest}" for hour in "01" for rest in ("North,100", "South,200")]
    path = csv(tables / "demand.csv", "time,region,mw", *rows)
    assert "several values for most times" in refusal(tables, demand={"path": path})


def test_a_series_of_another_size_is_refused_unless_only_its_shape_is_wanted(tables):
    path = csv(tables / "demand.csv", "time,mw", "2021-01-01 00:00,2e4", "2021-01-01 01:00,4e4")
    assert "shape_only" in refusal(tables, demand={"path": path})
    grid = load(tables, demand={"path": path, "shape_only": True})
    assert total_mw(grid, None)[1].tolist() == [150, 300]


def year(day=None):
    """Each hour's factor is its number, so the peak is on 31 December."""
    times = pd.date_range("2021-01-01", "2021-12-31 23:00", freq="h").to_numpy()
    return DemandSeries("year.csv", times, np.arange(8760.0)[:, None], np.ones(1), day)


@pytest.mark.parametrize(
    ("day", "storm", "expected", "reason"),
    [
        (None, datetime(2021, 2, 3, 6), "2021-02-03 06:00", "the storm's own time"),
        (None, datetime(2013, 10, 28, 6), "2021-10-25 06:00", "weekday and season"),
        (None, None, "2021-12-31 00:00", "the day of peak demand"),
        (date(2021, 5, 1), datetime(2021, 2, 3, 6), "2021-05-01 06:00", "the study sets"),
    ],
)
def test_where_in_the_series_a_storm_falls(day, storm, expected, reason):
    steps = year(day).steps(storm)
    assert pd.Timestamp("2021-01-01") + pd.Timedelta(hours=steps.factor[0, 0]) == pd.Timestamp(
        expected
    )
    assert expected in steps.notes[0]
    assert reason in steps.notes[0]


def test_a_date_outside_the_series_is_refused():
    with pytest.raises(InputError, match="runs from 2021-01-01 to 2021-12-31"):
        year(date(2022, 1, 1))
