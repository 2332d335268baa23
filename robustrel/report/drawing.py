"""A block diagram as boxes and wires, ready for the page to draw."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from robustrel.results.table import text_width

Point: TypeAlias = tuple[float, float]

BOX_HEIGHT = 32.0
ROW = 44.0
GAP = 18.0
MOST_BOXES = 48
MOST_WIDTH = 1300.0
MOST_HEIGHT = 900.0
_PHONE_WIDTH = 580.0  # the widest whose letters a phone shows legibly
_MOST_UNBROKEN_LETTERS = 8
_LEAST_BOX_WIDTH = 42.0
_LETTER_WIDTH = 8.0
_BOX_PADDING = 16


class Shape(NamedTuple):
    """A component's box, one box for a group, a junction's dot or a bare label, by its centre."""

    form: Literal["box", "group", "dot", "label"]
    label: str
    x: float
    y: float

    @property
    def lines(self) -> list[str]:
        """The label, line by line."""
        return lines_of(self.label) if self.form == "box" else self.label.split("\n", 1)

    @property
    def width(self) -> float:
        """The room that it takes along its wire."""
        return _width_of(self.lines) if self.form in ("box", "group") else 0.0


class Wire(NamedTuple):
    """An SVG path, with an arrowhead if it is one-way."""

    path: str
    arrow: bool = False


@dataclass
class Drawing:
    """Shapes and wires within a width and a height."""

    width: float = 0.0
    height: float = 0.0
    shapes: list[Shape] = field(default_factory=list)
    wires: list[Wire] = field(default_factory=list)
    hides_branches: bool = False
    """Whether a group's box stands for more than single components side by side."""

    @property
    def is_long(self) -> bool:
        """Whether a phone shows it better on its side."""
        return self.width > max(_PHONE_WIDTH, 1.5 * self.height)

    @property
    def is_readable(self) -> bool:
        """Whether it fits on a page."""
        boxes = sum(shape.form == "box" for shape in self.shapes)
        return boxes <= MOST_BOXES and self.width <= MOST_WIDTH and self.height <= MOST_HEIGHT


def lines_of(text: str) -> list[str]:
    """A name on one line or, if it is long and has a space, on the two that are most even."""
    if len(text) <= _MOST_UNBROKEN_LETTERS:
        return [text]
    splits = [[text[: i + 1], text[i + 1 :]] for i, letter in enumerate(text) if letter == " "]
    return min(splits, key=lambda lines: max(map(text_width, lines)), default=[text])


def box_width(text: str) -> float:
    """Wide enough for `text` in the page's 13-pixel monospace font."""
    return _width_of(lines_of(text))


def _width_of(lines: list[str]) -> float:
    return max(_LEAST_BOX_WIDTH, _LETTER_WIDTH * max(text_width(line.strip()) for line in lines) + _BOX_PADDING)


def straight(*points: Point) -> Wire:
    """A wire through these corners."""
    return Wire("M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points))
