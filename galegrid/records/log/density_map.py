"""Where outages happen, counted in cells that are about square on the ground."""

import numpy as np
import pandas as pd

from galegrid.inputs.earth import narrowing
from galegrid.results.draft import Draft

_CELLS_ACROSS = 110


def save_density(draft: Draft, outages: pd.DataFrame) -> None:
    """A row for each cell that has outages. A log with no positions gets no table."""
    places = outages[["lon", "lat"]].dropna().to_numpy()
    if len(places) == 0:
        return
    # A few mistyped positions must not coarsen the whole map.
    low, high = np.quantile(places, [0.001, 0.999], axis=0)
    stretch = np.array([1 / narrowing((low[1] + high[1]) / 2), 1])
    size = max(((high - low) / stretch).max() / _CELLS_ACROSS, 1e-3) * stretch
    cells = pd.DataFrame(np.round(places / size), columns=["lon", "lat"]).value_counts(sort=False)
    table = cells.reset_index(name="outages")
    table[["lon", "lat"]] *= size
    draft.table("density", table)
    draft.summary["density"] = {"cell_degrees": size, "bounds": [*(low - size), *(high + size)]}
