"""The geometry of the report's charts. The template turns it into SVG, and so does all the escaping."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

WIDTH, HEIGHT = 720, 380  # drawn at about half this size, so that whole numbers place the points finely enough
LEFT, RIGHT, TOP, BOTTOM = 96, 700, 14, 330


class Series(NamedTuple):
    """`colour` numbers one of the style sheet's. A series of `dots` has no line."""

    label: str
    x: Sequence[float]
    y: Sequence[float]
    colour: int
    dots: bool = False


class Tick(NamedTuple):
    at: int
    label: str


@dataclass(frozen=True)
class LineChart:
    title: str
    caption: str
    x_ticks: list[Tick]
    y_ticks: list[Tick]
    zero: int
    series: list[Series]  # in the drawing's own coordinates
    anchor: str = ""


def compact(value: float) -> str:
    """1.5M, 250k."""
    size, suffix = next(
        (pair for pair in ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k")) if abs(value) >= pair[0]), (1, "")
    )
    return f"{value / size:z.4g}{suffix}"


def round_ticks(low: float, high: float) -> list[float]:
    """At most seven round numbers, evenly spaced, that reach to both ends."""
    if high - low < 1e-9:
        high = low + 1
    power = 10 ** math.floor(math.log10((high - low) / 5))
    step = next(k * power for k in (1, 2, 2.5, 5, 10) if 5 * k * power >= (high - low) * (1 - 1e-9))
    return [k * step for k in range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)]


def line_chart(
    title: str, caption: str, series: Sequence[Series], y_text: Callable[[float], str] = compact, anchor: str = ""
) -> LineChart:
    """The vertical axis always takes in zero."""
    xs, ys = [x for one in series for x in one.x], [0.0, *(y for one in series for y in one.y)]
    x_ticks, y_ticks = round_ticks(min(xs), max(xs)), round_ticks(min(ys), max(ys))
    last = max(xs) if max(xs) > min(xs) else x_ticks[-1]
    across, up = _scale(x_ticks[0], last, LEFT, RIGHT), _scale(y_ticks[0], y_ticks[-1], BOTTOM, TOP)
    return LineChart(
        title,
        caption,
        [Tick(across(x), f"{x:z.4g}") for x in x_ticks if across(x) <= RIGHT],
        [Tick(up(y), y_text(y)) for y in y_ticks],
        up(0.0),
        [one._replace(x=list(map(across, one.x)), y=list(map(up, one.y))) for one in series],
        anchor,
    )


def _scale(low: float, high: float, start: int, end: int) -> Callable[[float], int]:
    return lambda value: round(start + (end - start) * (value - low) / (high - low))
