"""A finished figure laid out again for a phone, where shrinking it would leave its text too small.

Panels that stood side by side go one above another, and each gets the labels that it had shared.
"""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

_WIDTH_IN = 4.5
_TALLEST_PANEL_IN = 3.2
_MAP_MARGINS_IN = 1.6
"""The height of a map's labels and colour bar, which does not change with its width."""


def fit_to_phone(figure: Figure) -> None:
    """Rearrange the figure in place as one narrow column of panels."""
    panels = [axes for axes in figure.axes if axes.get_subplotspec() is not None]
    rows, columns = _shape(panels[0])
    width_in, height_in = figure.get_size_inches() / (columns, rows)
    if panels[0].get_aspect() != "auto":
        height_in = _MAP_MARGINS_IN + (height_in - _MAP_MARGINS_IN) * _WIDTH_IN / width_in
    elif columns > 1:
        height_in = min(height_in, _TALLEST_PANEL_IN)
    if columns > 1:
        rows = _stack(figure, panels)
    figure.set_size_inches(_WIDTH_IN, rows * height_in + _fold_legends(figure))


def _shape(panel: Axes) -> tuple[int, int]:
    grid = panel.get_gridspec()
    return (1, 1) if grid is None else grid.get_geometry()


def _stack(figure: Figure, panels: list[Axes]) -> int:
    """Put the panels one above another, and return the number of rows."""
    for blank in (axes for axes in panels if not axes.axison and not axes.has_data()):
        blank.remove()
    panels = [axes for axes in panels if axes in figure.axes]
    column = figure.add_gridspec(len(panels))
    for row, axes in enumerate(panels):
        axes.set_subplotspec(column[row])
        axes.tick_params(labelleft=True, labelbottom=True)
        across, up = (
            shared.get_siblings(axes)
            for shared in (axes.get_shared_x_axes(), axes.get_shared_y_axes())
        )
        axes.set_xlabel(axes.get_xlabel() or max(other.get_xlabel() for other in across))
        axes.set_ylabel(axes.get_ylabel() or max(other.get_ylabel() for other in up))
    return len(panels)


def _fold_legends(figure: Figure) -> float:
    """Wrap each figure-wide legend onto more rows, and return their height in inches."""
    rows, drawn = 0, {bars.get_label(): bars for axes in figure.axes for bars in axes.containers}
    for legend in list(figure.legends):
        labels = [text.get_text() for text in legend.get_texts()]
        columns = 2 if max(map(len, labels), default=0) <= 20 else 1
        # The legend's own copy of an error bar lacks the marker, so the drawn one goes first.
        handles: list[Any] = [
            drawn.get(label, copy)
            for label, copy in zip(labels, legend.legend_handles, strict=True)
        ]
        title = legend.get_title().get_text() or None
        legend.remove()
        figure.legend(handles, labels, title=title, loc="outside upper center", ncols=columns)
        rows += -(-len(labels) // columns)
    return 0.22 * rows
