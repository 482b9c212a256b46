from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from galegrid.inputs.errors import InputError
from galegrid.inputs.tables import read_table


def column(*cells):
    return "id,t\n" + "".join(f'{row},"{cell}"\n' for row, cell in enumerate(cells))


def instants(*texts):
    return list(np.array(texts, dtype="datetime64[ns]"))


@pytest.mark.parametrize(
    "cell",
    [
        "2025-03-25 20:40",
        "2025-03-25T20:40:00Z",
        "2025-03-25T20:40:00.000000000",
        "2025-03-25 22:40:00+02:00",
        "2025-03-25 15:40 -0500",
        "2025-03-26T02:10+05:30",
        "2025-03-25 20:40:00 UTC",
        "2025-03-25 13:40 PDT",
        "2025/3/25 20:40",
        "25/03/2025 20:40",
        "25-03-25 20:40",
        "3/25/2025 8:40:00 PM",
        "3/25/25 8:40\u202fp.m.",
        "25.3.2025 klo 20.40",
        "25.03.2025, 20:40",
        "8:40PM 25 Mar 2025",
        "25-MAR-2025 20:40",
        "25MAR2025:20:40:00",
        "Tuesday, March 25th, 2025 at 8:40 pm",
        "Tue, 25 Mar 2025 21:40:00 GMT+1",
        "Tue Mar 25 20:40:00 2025",
        "20250325T204000Z",
        "202503252040",
        "1742935200",
        "1742935200000",
        "45741.861111111",
    ],
)
def test_each_spelling_of_a_time_gives_the_same_instant(table_of, cell):
    assert list(table_of(column(cell)).times("t")) == instants("2025-03-25T20:40")


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M:%S", "%I:%M:%S%p %d %b %Y", "%Y%m%d%H%M%S"])
@given(st.lists(st.datetimes(datetime(1950, 1, 1), datetime(2099, 1, 1)), min_size=1))
def test_what_python_writes_is_read_back(tmp_path_factory, form, times):
    path = tmp_path_factory.getbasetemp() / "times.csv"
    path.write_text(column(*(time.strftime(form) for time in times)), encoding="utf-8")
    expected = instants(*(time.replace(microsecond=0) for time in times))
    assert list(read_table(path).times("t", day_first=True)) == expected


@pytest.mark.parametrize(
    ("clock", "expected"),
    [("1340", "05T13:40"), ("0005", "05T00:05"), ("12:10 AM", "05T00:10"), ("24:00", "06T00:00")],
)
def test_a_date_and_a_time_in_two_columns(table_of, clock, expected):
    table = table_of(f"day,at\n2025-03-05,{clock}\n")
    assert list(table.times("day", "at")) == instants(f"2025-03-{expected}")


def test_day_and_month_are_never_guessed(table_of):
    table = table_of(column("05/03/2025", "06/03/2025"))
    with pytest.raises(InputError, match=r"05/03/2025.*cannot be told apart.*`day_first`"):
        table.try_times("t", setting="`day_first`")
    assert table.times("t", day_first=True)[0] == np.datetime64("2025-03-05")
    assert table.times("t", day_first=False)[0] == np.datetime64("2025-05-03")
    with pytest.raises(InputError, match="day first and dates with the month first"):
        table_of(column("25/03/2025", "03/26/2025")).try_times("t")


def test_another_row_or_column_can_show_whether_the_day_is_first(table_of):
    assert table_of(column("05/03/2025", "25/03/2025")).times("t")[0] == np.datetime64("2025-03-05")
    assert table_of("t,end\n05/03/2025,05/13/2025\n").times("t")[0] == np.datetime64("2025-05-03")


def test_cells_that_are_not_times_are_marked_as_bad(table_of):
    bad = ["soon", "2025-02-30", "2025-03-05 25:00", "9999-12-31", "0", "2025-03-05 08:40 XYZ"]
    parsed = table_of(column("2025-03-05", "", *bad)).try_times("t")
    assert list(parsed.bad) == [False, False] + [True] * len(bad)
    assert list(np.isnat(parsed.values)) == list(parsed.bad | parsed.blank)


def test_one_column_may_mix_spellings(table_of):
    cells = ["2025-03-25 20:40", "25 Mar 2025 20:40", "2025-03-25T21:40+01:00", "2025-03-25 20:40"]
    parsed = table_of(column(*cells, "99999")).try_times("t")
    assert list(parsed.values[:4]) == instants("2025-03-25T20:40") * 4
    assert (list(parsed.has_offset), parsed.bad[4]) == ([False, False, True, False, False], True)


def test_a_series_in_local_time_runs_on_through_the_autumn_change(table_of):
    clocks = ["00:30", "01:00", "01:30", "01:00", "01:30", "02:00"]
    table = table_of(column(*(f"2021-10-31 {clock}" for clock in clocks)))
    times = table.times("t", zone="Europe/London")
    assert times[0] == np.datetime64("2021-10-30T23:30")
    assert (np.diff(times) == np.timedelta64(30, "m")).all()


def test_a_lone_time_in_a_clock_change_is_marked(table_of):
    table = table_of(column("2021-10-31 01:30", "2021-03-28 01:30", "2021-07-01 12:00+00:00"))
    parsed = table.try_times("t", zone="Europe/London")
    assert (list(parsed.ambiguous), list(parsed.bad)) == (
        [True, False, False],
        [False, True, False],
    )
    assert parsed.values[2] == np.datetime64("2021-07-01T12:00")


def test_a_column_that_says_utc_is_not_moved_by_the_zone(table_of):
    table = table_of("id,time_utc\n1,2021-07-01 12:00\n")
    assert list(table.times("time_utc", zone="Europe/London")) == instants("2021-07-01T12:00")


def test_a_mistyped_zone_gets_a_hint(table_of):
    with pytest.raises(InputError, match='closest: "Europe/London"'):
        table_of(column("2021-07-01")).times("t", zone="Europe/Londn")


@pytest.mark.parametrize(("name", "hour"), [("STARTUTC", "12"), ("Time (UTC +2)", "10")])
def test_only_a_name_that_means_utc_overrules_the_zone(table_of, name, hour):
    times = table_of(f"id,{name}\n1,2025-01-05 12:00\n").times(name, zone="Europe/Helsinki")
    assert times == [np.datetime64(f"2025-01-05T{hour}:00")]
