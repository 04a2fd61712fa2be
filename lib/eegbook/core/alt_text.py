"""A figure in words, for a reader who cannot see it. They are read off the figure, so they stay true on other data."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from eegbook.core.prose import listed

_NAMES, _CURVES, _PANELS = 8, 4, 4  # the most that are told one by one


def describe(figure: Figure) -> str:
    """Say what kind of plots a figure holds, what they plot, and where their curves are highest.

    Examples
    --------
    >>> figure = Figure()
    >>> ax = figure.subplots(subplot_kw={"xlabel": "Time (s)", "ylabel": "Size"})
    >>> _ = ax.plot([0, 1, 2], [1, 5, 2], label="wave")
    >>> describe(figure)
    'Line plot of Size against Time (s). The curve "wave" starts at 1, peaks at 5 near 1, and ends at 2.'
    """
    panels = [ax for ax in figure.axes if ax.get_label() != "<colorbar>" and (ax.has_data() or ax.texts)]
    scales = _names(ax.get_ylabel() or ax.get_xlabel() for ax in figure.axes if ax.get_label() == "<colorbar>")
    if len(panels) <= _PANELS:
        numbered = len(panels) > 1
        said = [f"{len(panels)} panels."] * numbered
        for number, ax in enumerate(panels, 1):
            title = f", {_plain(ax.get_title())}" * bool(ax.get_title())
            said += [f"Panel {number}{title}:"] * numbered + [_plot(ax), *_curves(ax)]
    else:
        titles = _names(ax.get_title() for ax in panels)
        said = [f"{len(panels)} panels{f', titled {titles}' * bool(titles)}."]
        said += [f"{count} of them: {plot}" for plot, count in Counter(map(_plot, panels)).most_common(3)]
    legends = [legend for legend in (*figure.legends, *(ax.get_legend() for ax in panels)) if legend]
    if key := _names(text.get_text() for legend in legends for text in legend.get_texts()):
        said.append(f"The legend has {key}.")
    return " ".join(said + [f"Colour shows {scales}."] * bool(scales))


def _plain(text: str) -> str:
    return " ".join(text.replace("\N{ZERO WIDTH SPACE}", "").split())


def _names(texts: Iterable[str], most: int = _NAMES) -> str:
    names = list(dict.fromkeys(filter(None, map(_plain, texts))))
    return listed(names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"])


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.2g}" if abs(value) >= 1e-9 else "0"


def _categories(axis: Axis) -> str:
    """Return the ticks' labels if they are words."""
    if not (isinstance(axis.get_major_formatter(), FuncFormatter) or axis.have_units()) or axis.get_scale() == "log":
        return ""
    labels = list(map(str, axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))))
    return _names(labels) if any(letter.isalpha() for letter in "".join(labels)) else ""


def _quantity(ax: Any, which: str) -> str:
    """Return an axis's label, which may stand on a panel that shares it or on the figure, and any names along it."""
    siblings = getattr(ax, f"get_shared_{which}_axes")().get_siblings(ax)
    labels = [getattr(each, f"get_{which}label")() for each in (ax, *siblings)]
    label = _plain(next(filter(None, labels), "") or getattr(ax.figure, f"get_sup{which}label")())
    names = _categories(getattr(ax, f"{which}axis"))
    return f"{label} for {names}" if label and names else label or names


def _is_curve(line: Line2D) -> bool:
    return line.get_linestyle() != "None" and np.size(line.get_xdata()) > 2


def _plot(ax: Axes) -> str:
    if not ax.axison:
        labels = _names((text.get_text() for text in ax.texts), 30)
        return f"{'Map' if ax.images else 'Diagram'}{f' with the labels {labels}' * bool(labels)}."
    kinds = {
        "Colour map": ax.images or any(isinstance(drawn, QuadMesh) for drawn in ax.collections),
        "Bar chart": any(hasattr(drawn, "patches") for drawn in ax.containers),
        "Line plot": any(map(_is_curve, ax.lines)),
        "Dot plot": ax.lines or any(isinstance(drawn, PathCollection) for drawn in ax.collections),
    }
    kind = next((kind for kind, drawn in kinds.items() if drawn), "Plot")
    plotted = (" by " if kind == "Colour map" else " against ").join(filter(None, (_quantity(ax, w) for w in "yx")))
    marked = _names(text.get_text() for text in ax.texts if any(map(str.isalpha, text.get_text())))
    return f"{kind}{f' of {plotted}' * bool(plotted)}{f', with marks for {marked}' * bool(marked)}."


def _curves(ax: Axes) -> list[str]:
    """Tell the course of the curves, if they are few and the axes are in numbers."""
    lines = [line for line in ax.lines if _is_curve(line)]
    if not ax.axison or _categories(ax.xaxis) or _categories(ax.yaxis) or len(lines) > _CURVES:
        return []
    said = []
    for line in lines:
        points = np.asarray(line.get_xydata())
        low, high = sorted(ax.get_xlim())
        x, y = points[np.isfinite(points).all(axis=1) & (points[:, 0] >= low) & (points[:, 0] <= high)].T
        if len(x) < 2:
            continue
        name = _plain(str(line.get_label()))
        subject = f'The curve "{name}"' if name and not name.startswith("_") else "A curve"
        first, last, top, bottom = map(_number, (y[0], y[-1], y.max(), y.min()))
        turns = {
            y.argmax(): f", peaks at {top} near {_number(x[y.argmax()])}" * (top not in (first, last)),
            y.argmin(): f", dips to {bottom} near {_number(x[y.argmin()])}" * (bottom not in (first, last)),
        }
        course = "".join(turns[at] for at in sorted(turns))
        said.append(f"{subject} starts at {first}{course}{',' * bool(course)} and ends at {last}.")
    return said
