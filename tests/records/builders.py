import numpy as np
import pandas as pd
import pytest

from galegrid.cli.app import main


def outages(starts, ends, customers=1.0):
    """As the log's reader gives them."""
    table = pd.DataFrame({"start_hour": starts, "end_hour": ends, "customers": customers})
    return table.astype(np.float64).sort_values("start_hour", ignore_index=True)


def csv(path, *lines):
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def at(hours):
    """Times in UTC, so many hours into 2020."""
    return (pd.Timestamp("2020-01-01", tz="UTC") + pd.to_timedelta(hours, unit="h")).round("s")


def log_file(path, starts, ends, **columns):
    pd.DataFrame({"start": at(starts), "end": at(ends), **columns}).to_csv(path, index=False)
    return path


def command(capsys, *arguments):
    """Run `galegrid records`, and give its exit status and all that it said, on one line."""
    with pytest.raises(SystemExit) as stopped:
        main(["records", *map(str, arguments)])
    return stopped.value.code, " ".join("".join(capsys.readouterr()).split())
