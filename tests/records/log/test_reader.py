import json

import numpy as np
import pandas as pd
import pytest

from galegrid.inputs.errors import InputError
from galegrid.records.events import find_events
from galegrid.results.result import open_result
from tests.records.builders import command, csv

CLEAN = (
    "start,end,customers,cause,lon,lat,region",
    "2024-03-13T10:00Z,2024-03-13T12:00Z,1200,Tree on line,10.1,60.1,North",
    "2024-03-13T11:00Z,2024-03-13T15:00Z,10,Wind,10.9,60.2,South",
    "2024-03-14T08:00Z,2024-03-14T08:30Z,4,Planned work,10.2,60.9,North",
    "2024-03-15T08:00Z,2024-03-15T09:00Z,7,Unplanned: bird,0,0,North",
)


@pytest.fixture
def clean(tmp_path):
    return csv(tmp_path / "log.csv", *CLEAN)


def test_the_command_writes_the_events_and_a_report(clean, tmp_path, capsys):
    status, said = command(capsys, "events", clean, "--out", tmp_path / "out")
    assert status == 0
    assert "4 outages made 3 events" in said
    assert "1 of the outages were planned work" in said
    result = open_result(tmp_path / "out")
    first = result.events.iloc[0, :5].tolist()
    assert first == [*pd.to_datetime(["2024-03-13T10:00Z", "2024-03-13T15:00Z"]), 2, 5, 2440]
    assert result.density["outages"].sum() == 3
    curve = result.curves.query("event == 0")
    assert (curve["open"].max(), curve["customers_out"].max()) == (2, 1210)
    assert curve.iloc[-1][["outages", "restored", "open"]].tolist() == [2, 2, 0]
    assert "Every row accounted for" in result.file("report.html").read_text(encoding="utf-8")


def test_every_bad_row_is_counted_and_written_out(tmp_path):
    bad = {
        "no start time": ",2024-03-13T12:00Z,1,a,10,60,N",
        "unreadable start time": "=soon,2024-03-13T12:00Z,1,a,10,60,N",
        "no end time": "2024-03-13T10:00Z,,1,a,10,60,N",
        "ends before it starts": "2024-03-13T10:00Z,2024-03-13T09:00Z,1,a,10,60,N",
        "lasts over 30 days (--max-days)": "2024-03-13T10:00Z,2025-03-13T09:00Z,1,a,10,60,N",
        "more cells than the header": "2024-03-13T10:00Z,2024-03-13T12:00Z,1,a,b,10,60,N",
        "repeats a row": CLEAN[1],
    }
    result = find_events(csv(tmp_path / "log.csv", *CLEAN, *bad.values()), planned=False)
    assert result.summary["rows"] == {
        "read": 11,
        "kept": 3,
        "set_aside": dict.fromkeys(bad, 1),
        "filtered": {"planned work": 1},
    }
    assert result.set_aside[["row", "reason"]].values.tolist() == [*map(list, enumerate(bad, 6))]
    assert result.set_aside["start"][1] == "=soon"
    assert result.events["customer_hours"].tolist() == [2440, 7]


def test_outages_that_differ_only_in_their_id_are_not_repeats(tmp_path):
    rows = (f"{n},2024-03-13 10:00,2024-03-13 11:00" for n in (1, 2))
    events = find_events(csv(tmp_path / "log.csv", "id,start,end", *rows)).events
    assert events["outages"].tolist() == [2]
    assert np.isnan(events["customer_hours"][0])


@pytest.mark.parametrize(
    ("lines", "options"),
    [
        (["dateOff;dateOn;numCustomersOut", "1710324000;1710331200;1.200"], {}),
        (
            [
                "Start Date,Start Time,End Date,End Time,Customers",
                "3/13/2024,1000,3/13/2024,1200,1200",
            ],
            {},
        ),
        (["start,Duration (min),customers affected", '13/03/2024 10:00,120,"1,200"'], {}),
        (
            ["start,end,customers", "2024-03-13 11:00,2024-03-13 13:00,1200"],
            {"timezone": "Europe/Oslo"},
        ),
        (
            ["start_utc,end_utc,customers", "2024-03-13 10:00,2024-03-13 12:00,1200"],
            {"timezone": "Europe/Oslo"},
        ),
        (
            ["a,b,c", "2024-03-13 10:00,2024-03-13 12:00,1200"],
            {"columns": {"start": "a", "end": "b", "customers": "c"}},
        ),
        (
            ["day,at,end,customers", "2024-03-13,10:00,2024-03-13 12:00,1200"],
            {"columns": {"start": "day+at"}},
        ),
        (
            ["start,end,work_h,customers", "2024-03-13 10:00,2024-03-19 10:00,2,1200"],
            {"columns": {"duration": "work_h"}},
        ),
    ],
)
def test_other_layouts_give_the_same_event(tmp_path, lines, options):
    event = find_events(csv(tmp_path / "log.csv", *lines), **options).events.iloc[0]
    assert (f"{event['start']:%Y-%m-%d %H:%M}", event["customer_hours"]) == (
        "2024-03-13 10:00",
        2400,
    )


def test_times_on_an_unnamed_clock_do_not_claim_to_be_utc(tmp_path):
    log = csv(tmp_path / "log.csv", "start,end", "2024-03-13 10:00,2024-03-13 11:00")
    assert find_events(log).events["start"][0] == pd.Timestamp("2024-03-13 10:00")


def test_an_unknown_count_of_customers_adds_an_outage_and_no_customers(tmp_path):
    rows = (f"2024-03-13T10:00Z,2024-03-13T12:00Z,{count}" for count in (7, "", -1))
    result = find_events(csv(tmp_path / "log.csv", "start,end,customers", *rows))
    assert result.events[["outages", "customer_hours"]].values.tolist() == [[3, 14]]
    assert "missing or impossible for 2" in result.summary["cautions"][0]


def test_the_share_of_unusable_rows_is_of_the_period_and_not_the_file(tmp_path, capsys):
    earlier = (f"{n},2023-01-01T10:00Z,2023-01-01T11:00Z" for n in range(500))
    storm = (f"{n},2024-03-13T10:00Z,{'2024-03-13T12:00Z' * (n > 3)}" for n in range(10))
    log = csv(tmp_path / "log.csv", "id,start,end", "a,2022-01-01T10:00Z,", *earlier, *storm)
    _, said = command(capsys, "events", log, "--from", "2024-01-01", "--out", tmp_path / "out")
    assert "4 of 10 rows could not be used" in said
    assert "still open when the log was saved" in said


def test_planned_work_is_told_from_its_opposite(tmp_path):
    planned = ("PLANNED_WORK", "Pre-planned", "Scheduled outage")
    others = ("Un-planned", "Non planned", "Unscheduled", "not-planned")
    rows = (
        f"2024-03-13 10:00,2024-03-13 11:00,{n < 3:d},{c}" for n, c in enumerate(planned + others)
    )
    result = find_events(
        csv(tmp_path / "log.csv", "start,end,customers,cause", *rows), planned=False
    )
    assert result.events[["outages", "customers"]].values.tolist() == [[4, 0]]


@pytest.mark.parametrize(
    ("row", "options", "caution"),
    [
        ("2024-03-1{n},2024-03-2{n},1{n},60", {}, "dates alone"),
        ("2024-03-13 10:00,2024-03-13 1{n}:30,10,60", {}, "3 of the 4 outages have the start"),
        ("2024-03-1{n} 10:00,2024-03-1{n} 11:00,10,60", {"planned": False}, "has no causes"),
    ],
)
def test_a_log_that_may_mislead_gets_a_caution(tmp_path, row, options, caution):
    log = csv(tmp_path / "log.csv", "start,end,lon,lat", *(row.format(n=n) for n in range(4)))
    (said,) = find_events(log, **options).summary["cautions"]
    assert caution in said


def test_local_times_across_a_clock_change_give_true_durations(tmp_path):
    rows = ("2024-03-31 01:00,2024-03-31 04:00", "2024-10-27 02:45,2024-10-27 04:00")
    result = find_events(csv(tmp_path / "log.csv", "start,end", *rows), timezone="Europe/Oslo")
    assert result.events["hours"].tolist() == [2, 2.25]
    assert "comes twice" in result.summary["cautions"][0]


@pytest.mark.parametrize(
    ("options", "customers"),
    [
        ({"causes": ["tree", "WIND"]}, 1210),
        ({"exclude_causes": ["tree"]}, 21),
        ({"regions": ["south"]}, 10),
        ({"area": "10,60,10.5,61"}, 1204),
        ({"since": "2024-03-13T11:00", "until": "2024-03-15T08:00"}, 14),
        ({"since": "2024-03-13T12:00", "timezone": "Europe/Oslo"}, 21),
    ],
)
def test_each_filter_keeps_the_outages_that_it_names(clean, options, customers):
    assert find_events(clean, **options).events["customers"].sum() == customers


def test_an_area_may_be_a_file_of_polygons(clean, tmp_path):
    triangle = {"type": "Polygon", "coordinates": [[[10, 60], [11.5, 60], [10, 61], [10, 60]]]}
    area = csv(tmp_path / "area.geojson", json.dumps(triangle))
    assert find_events(clean, area=area).events["customers"].sum() == 1210


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (["a,b", "1,2"], {}, '`columns={"start": "NAME"}`'),
        (CLEAN, {"columns": {"start": "strt"}}, 'closest: "start"'),
        (CLEAN, {"causes": ["Wnd"]}, 'no cause contains "Wnd"'),
        (CLEAN, {"since": "2030-01-01"}, "4 outside the period"),
        (CLEAN, {"since": "05/03/2024"}, "Write it like"),
        (CLEAN, {"area": "11,60,10,61"}, "west,south,east,north"),
        (["start,end", "03/04/2024 10:00,03/04/2024 11:00"], {}, "`day_first`"),
        (["start,end", "2024-03-04 10:00,2024-03-04T11:00Z"], {}, "`timezone`"),
        (
            ["start,end", "2024-03-04,2024-03-05"],
            {"since": "2024-03-01T00:00Z"},
            "has an offset from UTC, but",
        ),
        (["start,duration", "2024-03-04 10:00,5"], {}, "has no unit"),
        (["start,end,x,y", "2024-03-04 10:00,2024-03-04 11:00,400000,300000"], {}, "`crs`"),
    ],
)
def test_what_cannot_be_read_is_refused(tmp_path, lines, options, message):
    with pytest.raises(InputError, match=message):
        find_events(csv(tmp_path / "log.csv", *lines), **options)


@pytest.mark.parametrize(
    ("lines", "flag"),
    [
        (["a,b", "1,2"], "--column start=NAME"),
        (["start,end", "03/04/2024 10:00,03/04/2024 11:00"], "--day-first or --month-first"),
        (["start,end", "2024-03-04 10:00,2024-03-04T11:00Z"], "--timezone"),
    ],
)
def test_the_command_line_names_the_flag_that_is_needed(tmp_path, capsys, lines, flag):
    status, said = command(capsys, "events", csv(tmp_path / "log.csv", *lines))
    assert status != 0
    assert flag in said


def test_a_background_above_every_count_leaves_no_events(clean, tmp_path, capsys):
    status, said = command(capsys, "events", clean, "--background", 5, "--out", tmp_path / "out")
    assert (status, "4 of the outages began in the background" in said) == (0, True)
