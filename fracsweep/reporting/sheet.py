"""A figure of equal panels on a plain grid.

The margins come from counting lines of text. That is several times cheaper than a layout engine,
and leaves each panel in a box of its own, which the page cuts out for a narrow screen.
"""

import math
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter, LogFormatterSciNotation, NullLocator

from fracsweep.plot.style import wrapped

# Inches
_LEFT, _RIGHT, _TOP, _TICKS = 0.9, 0.25, 0.18, 0.28
_LINE, _LEGEND_LINE, _LETTER, _LEGEND_LETTER = 0.175, 0.165, 0.078, 0.056
_KEY, _BAR = 0.7, 0.13  # the strip of a colour bar, and the bar in it

_MINOR_DECADES = 3  # a longer axis needs no ticks between its powers of ten, and they are costly
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Crop:
    """In pixels, from the top left."""

    left: int
    top: int
    width: int
    height: int
    is_key: bool = False


class _PlainLog(LogFormatter):
    """Labels the ticks that matplotlib would, without its slow typesetting of mathematics."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().__call__(x, pos):
            return ""
        if 1e-3 <= x < 1e4:
            return f"{x:.6g}"
        mantissa, exponent = f"{x:.5e}".split("e")
        factor = "" if float(mantissa) == 1 else f"{float(mantissa):g}×"
        return f"{factor}10{str(int(exponent)).translate(_RAISED)}"


def _plain_ticks(axis: Axis) -> None:
    if axis.get_scale() != "log":
        return
    if isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
        axis.set_major_formatter(_PlainLog())
    if isinstance(axis.get_minor_formatter(), LogFormatterSciNotation):
        axis.set_minor_formatter(_PlainLog())
    low, high = axis.get_view_interval()
    if high > low * 10**_MINOR_DECADES:
        axis.set_minor_locator(NullLocator())


def _wrap(text: Text, letters: float) -> int:
    """Break a text into lines, and count them."""
    text.set(text=wrapped(text.get_text(), int(letters)), wrap=False)
    return len(text.get_text().splitlines())


class Sheet:
    """Draw on `panels`, each `width` by `height` inches inside its frame, and then `arrange`."""

    def __init__(
        self,
        count: int,
        columns: int,
        width: float,
        height: float,
        *,
        left: float = _LEFT,
        legends_below: bool = False,
    ) -> None:
        self.figure = Figure()
        self.panels = [self.figure.add_axes((0, 0, 1, 1)) for _ in range(count)]
        self._columns, self._legends_below = min(columns, count), legends_below
        self._width, self._height, self._left = width, height, left
        self._box_width, self._box_height = left + width + _RIGHT, height
        self._bar: Axes | None = None

    def add_colour_bar(self, label: str) -> None:
        """Above the first panel, for its colours."""
        self._bar = self.figure.add_axes((0, 0, 1, 1))
        colours = self.panels[0].collections[0]
        self.figure.colorbar(colours, cax=self._bar, orientation="horizontal")
        self._bar.set_title(label, fontsize="medium", y=1.0)

    def _corner(self, panel: int) -> tuple[float, float]:
        """The top left of a panel's box, in inches from that of the figure."""
        row, column = divmod(panel, self._columns)
        return column * self._box_width, row * self._box_height + (_KEY if self._bar else 0)

    def _place(self, ax: Axes, left: float, top: float, height: float) -> None:
        across, down = self.figure.get_size_inches()
        ax.set_position(
            (left / across, 1 - (top + height) / down, self._width / across, height / down)
        )

    def _lower_legend(self, ax: Axes, drop: float) -> float:
        """Move a legend to `drop` inches under its panel, and give its height."""
        if (legend := ax.get_legend()) is None:
            return 0.0
        legend.set_loc("upper center")
        legend.set_bbox_to_anchor((0.5, -drop / self._height))
        texts = [*legend.get_texts(), legend.get_title()]
        return _LEGEND_LINE * (1 + sum(_wrap(t, self._width / _LEGEND_LETTER - 5) for t in texts))

    def arrange(self) -> None:
        letters = (self._width + 2 * _RIGHT) / _LETTER
        above = _TOP + _LINE * max(_wrap(ax.title, letters) for ax in self.panels)
        below = _TICKS + _LINE * max(_wrap(ax.xaxis.label, letters) for ax in self.panels) + 0.05
        if self._legends_below:
            below += max(self._lower_legend(ax, below) for ax in self.panels)
        self._box_height = above + self._height + below
        bottom = self._corner(len(self.panels) - 1)[1] + self._box_height
        self.figure.set_size_inches(self._columns * self._box_width, bottom)
        for i, ax in enumerate(self.panels):
            left, top = self._corner(i)
            self._place(ax, left + self._left, top + above, self._height)
            # Text with a given place does not measure the ticks again at each drawing.
            ax.set_title(ax.get_title(), fontsize="medium", y=1.0)
            ax.xaxis.set_label_coords(0.5, -_TICKS / self._height)
            _plain_ticks(ax.xaxis)
            _plain_ticks(ax.yaxis)
        if self._bar:
            self._place(self._bar, self._left, _KEY - _TICKS - _BAR, _BAR)

    def crops(self, dpi: float) -> list[Crop]:
        """The colour bar's box, if there is one, and each panel's."""
        width, height = math.floor(self._box_width * dpi), math.floor(self._box_height * dpi)
        corners = map(self._corner, range(len(self.panels)))
        boxes = [Crop(round(left * dpi), round(top * dpi), width, height) for left, top in corners]
        return [Crop(0, 0, width, round(_KEY * dpi), True), *boxes] if self._bar else boxes
