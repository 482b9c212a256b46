"""The `[grid.feeders]` section of a study."""

from typing import Annotated

from pydantic import Field

from galegrid.inputs.section import InputPath, Section, Share

MOST_TRANSFORMERS = 1_900_000
FEWEST_TRANSFORMERS = 10
FINLAND_FOREST_SHARE = 0.73


class FeedersSection(Section):
    """A synthetic medium-voltage grid. A total that is left out is Finland's, per head."""

    areas: InputPath | None = None
    """Polygons with a `population` column. The `finland` case has its own."""
    region_column: str | None = None
    """The column of `areas` that groups them into regions, if it is not called `region`."""
    leave_out: tuple[str, ...] = ()
    """Regions in which no grid is grown, such as those that a storm's file does not cover."""
    substations: Annotated[int, Field(ge=1, le=100_000)] | None = None
    """How many primary substations. Assumed: 900 for 5.5 million people."""
    feeders: Annotated[int, Field(ge=1, le=MOST_TRANSFORMERS)] | None = None
    """How many feeders leave them, in all. Assumed: six for each substation."""
    transformers: Annotated[int, Field(ge=FEWEST_TRANSFORMERS, le=MOST_TRANSFORMERS)] | None = None
    """How many distribution transformers, and so segments. Assumed: 135,000 for 5.5 million."""
    customers: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """How many customers. Assumed: 3.5 million for 5.5 million people."""
    demand_mw: Annotated[float, Field(gt=0, le=10**7)] | None = None
    """The mean demand. Assumed: what `areas` states, or else 1 kW a head."""
    line_km: Annotated[float, Field(gt=0, le=10**7)] | None = None
    """The length of all segments, overhead and buried. Assumed: 1.2 times the straight lines."""
    cabling: Share = 0.39
    """The share of that length that is buried. Segments that carry most demand go first."""
    forest_share: Share = FINLAND_FOREST_SHARE
    """The share of unbuilt land under forest, in areas that state none of their own. Assumed."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    """Chooses one layout out of the many that match these totals."""
