"""The limits on the size of inputs, as listed in docs/tables.md.

Each lies above real use, and is checked before the memory is allocated.
"""

from dataclasses import dataclass

from galegrid.inputs.errors import InputError


@dataclass(frozen=True)
class Limit:
    """The largest count of something that is accepted.

    Attributes:
        maximum: The largest count.
        unit: What is counted, as a plural noun for the message.
    """

    maximum: int
    unit: str

    def check(self, count: float, where: object, fix: str) -> None:
        """Refuse a count past the limit.

        Args:
            count: The count that the input asks for.
            where: The file or setting that asks for it.
            fix: What the user can do to get under the limit.
        """
        if count > self.maximum:
            raise InputError(
                f"{where}: {count:,.0f} {self.unit} is past the limit of {self.maximum:,}; {fix}"
            )


FILE_BYTES = Limit(2_000_000_000, "bytes")
"""The size of a file that is read whole, after unpacking. Gridded weather is read in part."""
ARCHIVE_BYTES = Limit(50_000_000_000, "bytes after unpacking")
"""The size of an archive of weather files, which is unpacked to disk."""
TABLE_COLUMNS = Limit(20_000, "columns")
TABLE_CELLS = Limit(300_000_000, "cells")
BUSES = Limit(2_000_000, "buses")
TOWERS = Limit(5_000_000, "towers and spans")
TIME_STEPS = Limit(10_000, "time steps")
WINDOW_VALUES = Limit(250_000_000, "gust values over the grid")
"""The members × steps × points of a weather file that lie around the grid."""
WINDOW_POINTS = Limit(20_000_000, "points around the grid")
"""The points of one map around the grid. A position costs far more memory than a gust."""
SEARCHED_POINTS = Limit(500_000_000, "points in one map")
"""The points of a map that is not in rows of latitude, and so is searched point by point."""
AXIS_VALUES = Limit(50_000_000, "values along one axis")
"""The positions or times that a NetCDF file declares, which are read to find the window."""
COMBINATIONS = Limit(10_000, "combinations")
"""The combinations of settings in one sweep."""
