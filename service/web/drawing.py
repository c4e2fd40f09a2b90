"""Render plots in one style, for the report, the explorer and files. Matplotlib is imported on first use."""

import io
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from scm_core.blas import one_blas_thread
from scm_core.dtypes import Array, Floats
from scm_core.pausing import holding, pause

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""
FILE_ENDINGS = (".png", ".svg", ".pdf")

_SIZE_INCHES = (4.6, 3.5)
_STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e2e5e9",
    "legend.fontsize": 8,
    "text.parse_math": False,
    # If a user's matplotlibrc switched either of these on, `_fix_layout` could not remove the layout engine.
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}
_lock = threading.Lock()  # Matplotlib's settings and font caches are shared by the whole process.


@dataclass(frozen=True)
class Plot:
    id: str
    title: str
    draw: Callable[[Any], None]
    """A function that draws on the Matplotlib axes that it is given."""
    polar: bool = False
    caption: str = ""
    """Whole sentences that say what the plot shows, to a reader who has nothing else."""
    is_map: bool = False
    """Whether the axes are metres east and north, so that a click on the picture names a place."""


def decibels(power: Array) -> Floats:
    level_db: Floats = 10 * np.log10(np.maximum(power, 1e-60))
    return level_db


@contextmanager
def _figure(columns: int, rows: int, salt: str) -> Iterator[Any]:
    from cycler import cycler
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    pause()
    with holding(_lock), rc_context(_STYLE | {"axes.prop_cycle": cycler(color=COLOURS), "svg.hashsalt": salt}):
        yield Figure((columns * _SIZE_INCHES[0], rows * _SIZE_INCHES[1]), layout="constrained")


def _draw(plot: Plot, figure: Any) -> Any:
    axes = figure.add_subplot(projection="polar" if plot.polar else None)
    axes.set_title(plot.title)
    plot.draw(axes)
    return axes


def _fix_layout(figure: Any) -> None:
    """Place the figure's axes and legends for SVG output, and then remove its layout engine.

    `savefig` draws a figure twice if it has a layout engine, and only once if it has none.
    """
    from matplotlib.backends.backend_svg import FigureCanvasSVG

    FigureCanvasSVG(figure)
    figure.set_dpi(FigureCanvasSVG.fixed_dpi)
    figure.get_layout_engine().execute(figure)
    figure.set_layout_engine(None)


@one_blas_thread
def as_entry(plot: Plot) -> dict[str, Any]:
    """Return the plot as an entry of the reply of `/v1/plots`. Its `<svg>` element needs no font or other file."""
    file, entry = io.StringIO(), {"id": plot.id, "title": plot.title, "caption": plot.caption}
    with _figure(1, 1, plot.id) as figure:
        axes = _draw(plot, figure)
        _fix_layout(figure)
        figure.savefig(file, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
        corners_m = (figure.transFigure + axes.transData.inverted()).transform([(0, 0), (1, 1)]).tolist()
    text = file.getvalue()
    return entry | {"svg": text[text.index("<svg") :]} | ({"corners_m": corners_m} if plot.is_map else {})


def as_svg(plot: Plot) -> str:
    return str(as_entry(plot)["svg"])


@one_blas_thread
def as_sheet(plots: Sequence[Plot], ending: str) -> bytes:
    """Return the bytes of an image file that holds all the plots, three to a row."""
    file, columns = io.BytesIO(), min(3, len(plots))
    rows = -(-len(plots) // columns)
    with _figure(columns, rows, "sheet") as figure:
        for plot, cell in zip(plots, figure.subfigures(rows, columns, squeeze=False).flat, strict=False):
            _draw(plot, cell)
        figure.savefig(file, format=ending.lstrip("."), dpi=110)
    return file.getvalue()
