"""Mapping where outages happen, counted in cells that are about square on the ground."""

import numpy as np
import pandas as pd

from galegrid.inputs.earth import longitude_scale
from galegrid.results.draft import Draft
from galegrid.results.summaries.records import DensitySummary

_CELLS_ACROSS = 110


def save_density(draft: Draft, outages: pd.DataFrame) -> None:
    """Save the table `density`, a row for each cell with outages, unless none has a position."""
    positions = outages[["lon", "lat"]].dropna().to_numpy()
    if len(positions) == 0:
        return
    # A few mistyped positions must not coarsen the whole map.
    low, high = np.quantile(positions, [0.001, 0.999], axis=0)
    stretch = np.array([1 / longitude_scale((low[1] + high[1]) / 2), 1])
    size = max(((high - low) / stretch).max() / _CELLS_ACROSS, 1e-3) * stretch
    cells = pd.DataFrame(np.round(positions / size), columns=["lon", "lat"])
    table = cells.value_counts(sort=False).reset_index(name="outages")
    table[["lon", "lat"]] *= size
    draft.table("density", table)
    bounds = [*(low - size), *(high + size)]
    draft.summary["density"] = DensitySummary(cell_degrees=size.tolist(), bounds=bounds)
