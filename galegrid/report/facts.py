"""What was studied, in rows that the report and `galegrid check` both show."""

from galegrid.inputs.errors import pluralise
from galegrid.results.estimates import rounded
from galegrid.results.summaries.common import StudyFacts


def fact_rows(facts: StudyFacts) -> list[tuple[str, str]]:
    """Return the size of the grid and of the storm, as pairs of a label and a value."""
    capacity = [] if facts["capacity_mw"] is None else [f"{rounded(facts['capacity_mw'], 5)} MW"]
    if facts["unlimited_infeeds"]:
        capacity.append(f"no limit at {pluralise(facts['unlimited_infeeds'], 'infeed')}")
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
