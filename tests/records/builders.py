import numpy as np
import pandas as pd
import pytest
import tomli_w

import galegrid
from galegrid.cli.app import main


def outages(starts, ends, customers=1.0):
    """Return outages in the form that the log's reader gives."""
    table = pd.DataFrame({"start_hour": starts, "end_hour": ends, "customers": customers})
    return table.astype(np.float64).sort_values("start_hour", ignore_index=True)


def csv(path, *lines):
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def at(hours):
    """Return times in UTC, so many hours into 2020."""
    return (pd.Timestamp("2020-01-01", tz="UTC") + pd.to_timedelta(hours, unit="h")).round("s")


def log_file(path, starts, ends, **columns):
    pd.DataFrame({"start": at(starts), "end": at(ends), **columns}).to_csv(path, index=False)
    return path


def command(capsys, *arguments):
    """Run `galegrid records`, and return its exit status and all that it said, on one line."""
    with pytest.raises(SystemExit) as stopped:
        main(["records", *map(str, arguments)])
    return stopped.value.code, " ".join("".join(capsys.readouterr()).split())


def study(folder, lon, hours, gusts_ms, **sections):
    """Return a study of twenty lines side by side, all under one station."""
    folder.mkdir(exist_ok=True)
    csv(folder / "buses.csv", "name,kv,lon,lat", f"A,132,{lon},52.6", f"B,132,{lon},53.4")
    csv(folder / "lines.csv", "from,to,length_km,x_ohm,rating_mva", *["A,B,100,30,99"] * 20)
    csv(folder / "generators.csv", "bus,capacity_mw", "A,100")
    csv(folder / "loads.csv", "bus,demand_mw", "B,50")
    wind = {"station": lon, "lon": lon, "lat": 53, "time": at(hours), "gust_ms": gusts_ms}
    pd.DataFrame(wind).to_csv(folder.with_suffix(".csv"), index=False)
    settings = {
        "grid": {"path": folder.name},
        "storm": {"path": f"{folder.name}.csv"},
        "supply": {"engine": "islands"},
    }
    folder.with_suffix(".toml").write_text(tomli_w.dumps(settings | sections), encoding="utf-8")
    return galegrid.load_study(folder.with_suffix(".toml"))


def faults_with(fragment, folder, trials):
    """Run a study that includes the fragment, in a storm that holds 30 m/s."""
    gusts_ms = [5, 30, 30, 5]
    settings = {"include": [str(fragment)], "run": {"trials": trials}}
    return galegrid.run(study(folder / "again", 0, np.arange(4), gusts_ms, **settings), jobs=1)
