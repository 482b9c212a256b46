"""The stated limits. Each lies above real use, and is checked before anything is allocated."""

from dataclasses import dataclass

from galegrid.inputs.errors import InputError


@dataclass(frozen=True)
class Limit:
    most: int
    of: str

    def check(self, count: float, where: object, fix: str) -> None:
        """Refuse a count past the limit. `where` is the file or setting that asks for it."""
        if count > self.most:
            raise InputError(
                f"{where}: {count:,.0f} {self.of} is past the limit of {self.most:,}; {fix}"
            )


FILE_BYTES = Limit(2_000_000_000, "bytes")
"""A file that is read whole, after unpacking. Gridded weather is read in part, at any size."""
ARCHIVE_BYTES = Limit(50_000_000_000, "bytes after unpacking")
"""An archive of weather files, which is unpacked to disk."""
TABLE_COLUMNS = Limit(20_000, "columns")
TABLE_CELLS = Limit(300_000_000, "cells")
BUSES = Limit(2_000_000, "buses")
TOWERS = Limit(5_000_000, "towers and spans")
TIME_STEPS = Limit(10_000, "time steps")
WINDOW_VALUES = Limit(250_000_000, "gust values over the grid")
"""Members × steps × points of a weather file that lie around the grid."""
WINDOW_POINTS = Limit(20_000_000, "points around the grid")
"""Of one map. A position costs far more memory than a gust."""
SEARCHED_POINTS = Limit(500_000_000, "points in one map")
"""A map that is not in rows of latitude, and so is searched point by point for the window."""
AXIS_VALUES = Limit(50_000_000, "values along one axis")
"""The positions or times that a NetCDF file declares, which are read to find the window."""
COMBINATIONS = Limit(10_000, "combinations")
