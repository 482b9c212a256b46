"""What was studied, in rows that the report and `galegrid check` both show."""

from collections.abc import Mapping
from typing import Any

from galegrid.results.estimates import rounded


def fact_rows(facts: Mapping[str, Any]) -> list[tuple[str, str]]:
    unlimited = facts["unlimited_infeeds"]
    capacity = [f"no limit at {unlimited:,} infeed{'s' * (unlimited > 1)}"] * bool(unlimited)
    if facts["capacity_mw"] is not None:
        capacity.insert(0, f"{rounded(facts['capacity_mw'], 5)} MW")
    hours = f", in a storm of {rounded(facts['storm_hours'])} h" if facts["storm_hours"] else ""
    return [
        ("Buses", f"{facts['buses']:,}"),
        ("Lines", f"{facts['lines']:,}"),
        ("Overhead corridors", f"{facts['corridors']:,}, of {rounded(facts['overhead_km'], 4)} km"),
        ("Towers", f"{facts['towers']:,}"),
        ("Demand", f"{rounded(facts['demand_mw'], 5)} MW"),
        ("Capacity", ", and ".join(capacity)),
        ("Unserved when intact", f"{rounded(facts['intact_lost_mw'], 5)} MW"),
        ("Peak gust at an asset", f"{facts['peak_gust_ms']:.1f} m/s{hours}"),
    ]
