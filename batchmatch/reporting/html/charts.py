"""Charts as inline SVG. Series differ in dash, marker or hatching as well as in colour."""

import io
import re
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure as Canvas
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from batchmatch.model.arrays import Floats
from batchmatch.reporting.html import Chart
from batchmatch.reporting.terminal import legible

INK, GREY, PALE = "#1b1f24", "#69727d", "#d5dae0"
COLOURS = ("#17598f", "#d9822b", "#3b8a63", "#8b4a9c", "#b23a3a", GREY)
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "osD^vPX"
_HATCHES = ("", "////", "....", "\\\\\\\\", "xxxx", "----")
_WIDTH = 6.0  # inches: the text is still legible when a phone shrinks the chart
_LEGEND_LINE = 66  # characters
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # the browser draws the text, in any script, and it can be searched
    "svg.hashsalt": "batchmatch",
    "text.parse_math": False,
    "font.size": 10,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 9),
    "axes.titlesize": 10,
    "grid.color": "#e6e9ed",
    "hatch.linewidth": 0.6,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
}
_DRAWING = threading.RLock()  # matplotlib's settings are global

SeriesValues = Sequence[float | None] | Floats


class Series(NamedTuple):
    """Values with, if they are estimates, the ends of their intervals. None or nan leaves a gap."""

    name: str
    values: SeriesValues
    low: SeriesValues | None = None
    high: SeriesValues | None = None


def chart(caption: str, draw: Callable[[Axes], object], height: float = 2.8) -> Chart:
    """Whatever `draw` puts on the axes. `height` is in inches, at a width of 6. The caption is also the alt text."""
    with _styled():
        figure = Canvas(figsize=(_WIDTH, height), layout="constrained")
        draw(figure.add_subplot())
        for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
            _plain_logarithms(axis)
        for text in figure.findobj(Text):
            text.set_text(legible(text.get_text()))
        file = io.StringIO()
        figure.savefig(file, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = file.getvalue()
    # matplotlib's style sheet would apply to the whole page.
    svg = re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") :], count=1, flags=re.DOTALL)
    return Chart(re.sub(r">\s+<", "><", re.sub(r" style=\"[^\"]*\"", _without_fonts, svg)), caption)


def label(text: object, most: int = 60) -> str:
    """One line of at most `most` characters, for a chart. Names often differ at their ends, so the middle goes."""
    line = " ".join(legible(str(text)).split())
    return line if len(line) <= most else f"{line[: most // 2]}…{line[most // 2 + 1 - most :]}"


def line_style(index: int) -> dict[str, Any]:
    """Arguments of `Axes.plot` for the series `index`."""
    colour, dash, marker = (own[index % len(own)] for own in (COLOURS, _DASHES, _MARKERS))
    fill = {"fillstyle": "none", "markersize": 6} if index else {"markersize": 4.5}  # equal series both show
    return {"color": colour, "linestyle": dash, "marker": marker, "linewidth": 1.5, **fill}


def bar_style(index: int) -> dict[str, Any]:
    """Arguments of `Axes.bar` for the series `index`."""
    colour, hatch = COLOURS[index % len(COLOURS)], _HATCHES[index % len(_HATCHES)]
    return {"facecolor": "white" if hatch else colour, "edgecolor": colour, "hatch": hatch, "linewidth": 0.8}


def legend(axes: Axes, *others: Axes) -> None:
    """A legend of all that has a label, above the chart, where it hides nothing. Each label stands once."""
    found = {n: h for own in (axes, *others) for h, n in zip(*own.get_legend_handles_labels(), strict=True)}
    if found:
        handles, names = list(found.values()), [label(name, 50) for name in found]
        fits = sum(len(name) + 7 for name in names) <= _LEGEND_LINE + 7
        columns = len(names) if fits else max(1, _LEGEND_LINE // (max(map(len, names)) + 7))
        axes.figure.legend(handles, names, loc="outside upper center", ncols=columns)


def line_chart(
    caption: str, x: Sequence[object] | Floats, series: Sequence[Series], x_label: str = "", y_label: str = ""
) -> Chart:
    """Series over `x`, with their intervals as bars. Where `x` is not all numbers, the points are not joined."""
    numeric = all(isinstance(v, int | float | np.number) and not isinstance(v, bool) and np.isfinite(v) for v in x)
    places = np.array(x, dtype=float) if numeric else np.arange(len(x), dtype=float)
    order = np.argsort(places)

    def draw(axes: Axes) -> None:
        for index, own in enumerate(series):
            style = line_style(index)
            style.update({"markevery": 1 + len(x) // 40} if numeric else {"linestyle": "none", "markersize": 6})
            axes.plot(places[order], _floats(own.values)[order], label=f" {own.name}", **style)
            if own.low is not None and own.high is not None:
                axes.vlines(places, _floats(own.low), _floats(own.high), color=style["color"], linewidth=1)
        if not numeric:
            _name_ticks(axes, x)
        elif (places == places.round()).all():
            axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
        axes.set(xlabel=label(x_label), ylabel=label(y_label or (series[0].name if len(series) == 1 else ""), 32))
        axes.grid(axis="y")
        if len(series) > 1:
            legend(axes)

    return chart(caption, draw)


def bar_chart(caption: str, names: Sequence[object], series: Sequence[Series], value_label: str = "") -> Chart:
    """A level bar for each name and series, with its value written beside it."""
    thickness = 0.75 / max(len(series), 1)

    def draw(axes: Axes) -> None:
        for index, own in enumerate(series):
            places = np.arange(len(names)) + (index - (len(series) - 1) / 2) * thickness
            ends = values = _floats(own.values)
            axes.barh(places, np.nan_to_num(values), thickness, label=f" {own.name}", **bar_style(index))
            if own.low is not None and own.high is not None:
                for colour, width in (("white", 3.2), (INK, 1.2)):  # the white rim shows it on a dark bar
                    axes.hlines(places, _floats(own.low), _floats(own.high), color=colour, linewidth=width)
                ends = np.fmax(values, _floats(own.high))
            for place, value, end in zip(places, values, np.fmax(ends, 0), strict=True):
                text = "-" if np.isnan(value) else f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.4g}"
                axes.annotate(text, (end, place), (4, 0), textcoords="offset points", va="center", fontsize=9)
        axes.set_yticks(range(len(names)), [label(name, 26) for name in names])
        axes.tick_params(axis="y", length=0)
        axes.set(xlabel=label(value_label), ylim=(max(len(names), 1) - 0.5, -0.5), xmargin=0.14)
        axes.locator_params(axis="x", nbins=5)
        if len(series) > 1:
            legend(axes)

    return chart(caption, draw, min(0.8 + 0.3 * (len(series) > 1) + len(names) * (0.08 + 0.2 * len(series)), 9))


@contextmanager
def _styled() -> Iterator[None]:
    """Our style alone, whatever the caller has set, and the caller's again afterwards."""
    with _DRAWING, mpl.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support|constrained_layout")
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        yield


def _plain_logarithms(axis: Axis) -> None:
    """matplotlib labels a logarithmic axis in mathtext, which is switched off."""
    if axis.get_scale() in ("log", "symlog"):
        low, high = sorted(axis.get_view_interval())
        round_only = FuncFormatter(lambda value, _: f"{value:g}" if f"{value:e}"[0] in "25" or high < 3 * low else "")
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(round_only if 0 < high < 30 * low else NullFormatter())


def _name_ticks(axes: Axes, names: Sequence[object] | Floats) -> None:
    places = range(0, len(names), 1 + len(names) // 20)
    texts = [label(names[place], 20) for place in places]
    slanted = len(texts) * max(map(len, texts), default=0) > 50
    axes.set_xticks(places, texts, rotation=30 * slanted, ha="right" if slanted else "center")
    axes.set_xlim(-0.5, max(len(names), 1) - 0.5)


def _without_fonts(style: re.Match[str]) -> str:
    return re.sub(r"font-family: [^;\"]*;? ?", "", style[0])  # the page's own font is used


def _floats(values: SeriesValues) -> Floats:
    found = np.array(values, dtype=float)
    return np.where(np.isfinite(found), found, np.nan)
