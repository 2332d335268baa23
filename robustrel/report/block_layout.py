"""Lays out nested series, parallel and k-of-n blocks."""

from collections.abc import Collection
from typing import NamedTuple

from robustrel.report.drawing import GAP, MOST_BOXES, ROW, Drawing, Shape, box_width, straight
from robustrel.structure import Blocks, Gate
from robustrel.wording.phrases import counted

_MOST_DEPTH = 100
_MOST_BRANCHES = 8  # a block with more branches side by side is drawn as one box, a group
_MOST_GROUPS = 48
_MOST_LENGTH = 1e6


class _Size(NamedTuple):
    width: float
    height: float


def draw_blocks(blocks: Blocks, down: Collection[str] = ()) -> Drawing | None:
    """The diagram, in which a component that is used twice appears twice; None if it is too large, or negates."""
    if any(gate.negated for gate in blocks.gates):
        return None
    wide = [i for i, gate in enumerate(blocks.gates) if gate.at_least < len(gate.inputs) > _MOST_BRANCHES]
    if len(wide) > _MOST_GROUPS:
        return None
    groups = {i: _group(blocks, i, down) for i in wide}
    if _is_too_large(blocks, groups):
        return None
    return _Layout(blocks, groups).draw()


def _is_too_large(blocks: Blocks, groups: Collection[int]) -> bool:
    """Whether there are too many boxes or levels of nesting. Each of the gates `groups` counts as one box."""
    boxes: list[int] = []
    depths: list[int] = []
    for index, gate in enumerate(blocks.gates):
        if index in groups:
            boxes.append(1)
            depths.append(1)
            continue
        inside = sum(1 if isinstance(item, str) else boxes[item] for item in gate.inputs)
        boxes.append(min(inside, MOST_BOXES + 1) or 1)
        depths.append(1 + max((depths[item] for item in gate.inputs if isinstance(item, int)), default=0))
    return boxes[-1] > MOST_BOXES or depths[-1] > _MOST_DEPTH


class _Layout:
    """Measures the blocks from the inside out, and then places them from the outside in.

    An *item* is a component's name or a gate's number. The last gate is the whole system.
    """

    def __init__(self, blocks: Blocks, groups: dict[int, Shape]) -> None:
        self._blocks = blocks
        self._groups = groups
        self._gate_sizes: list[_Size] = []
        for index in range(len(blocks.gates)):
            self._gate_sizes.append(self._measure(index))
        whole = self._gate_sizes[-1]
        self._drawing = Drawing(whole.width + 2 * GAP, whole.height + 8)

    def draw(self) -> Drawing:
        """Place every block, and a dot at each end of the system."""
        top_gate = len(self._blocks.gates) - 1
        middle = self._drawing.height / 2
        self._place(top_gate, GAP, middle)
        right = GAP + self._size(top_gate).width
        self._drawing.shapes += [Shape("dot", "", GAP, middle), Shape("dot", "", right, middle)]
        return self._drawing

    def _size(self, item: str | int) -> _Size:
        return _Size(box_width(item) + GAP, ROW) if isinstance(item, str) else self._gate_sizes[item]

    def _measure(self, index: int) -> _Size:
        """The size of a gate whose inputs have been measured."""
        gate = self._blocks.gates[index]
        if index in self._groups:
            return _Size(self._groups[index].width + 2 * GAP, ROW)
        if not gate.inputs:
            return _Size(2 * GAP, ROW)
        widths, heights = zip(*map(self._size, gate.inputs), strict=True)
        if gate.at_least == len(gate.inputs):
            return _Size(min(sum(widths), _MOST_LENGTH), max(heights))
        label_height = GAP if _label(gate) else 0.0
        return _Size(max(widths) + GAP, min(sum(heights), _MOST_LENGTH) + label_height)

    def _place(self, item: str | int, left: float, y: float) -> None:
        """Draw an item whose wire enters at (`left`, `y`)."""
        drawing = self._drawing
        size = self._size(item)
        centre = left + size.width / 2
        through = straight((left, y), (left + size.width, y))
        if isinstance(item, str):
            drawing.wires.append(through)
            drawing.shapes.append(Shape("dot" if item in self._blocks.junctions else "box", item, centre, y))
            return
        gate = self._blocks.gates[item]
        if item in self._groups:
            drawing.wires.append(through)
            drawing.shapes.append(self._groups[item]._replace(x=centre, y=y))
            drawing.hides_branches |= any(isinstance(branch, int) for branch in gate.inputs)
        elif not gate.inputs:
            # An empty block that needs nothing is a plain wire; one that needs something is a gap.
            if not gate.at_least:
                drawing.wires.append(through)
        elif gate.at_least == len(gate.inputs):
            for part in gate.inputs:
                self._place(part, left, y)
                left += self._size(part).width
        else:
            self._place_branches(gate, size, left, y)

    def _place_branches(self, gate: Gate, size: _Size, left: float, y: float) -> None:
        """Stack the branches of a parallel or k-of-n block under its label, wired to an upright bus on each side."""
        right = left + size.width
        top = y - size.height / 2
        if label := _label(gate):
            self._drawing.shapes.append(Shape("label", label, left + size.width / 2, top + 12))
            top += GAP
        for branch in gate.inputs:
            width, height = self._size(branch)
            branch_left = left + (size.width - width) / 2
            branch_y = top + height / 2
            for end, bus, port in ((left, left + GAP / 2, branch_left), (right, right - GAP / 2, branch_left + width)):
                self._drawing.wires.append(straight((end, y), (bus, y), (bus, branch_y), (port, branch_y)))
            self._place(branch, branch_left, branch_y)
            top += height


def _group(blocks: Blocks, index: int, down: Collection[str]) -> Shape:
    """One box for many branches: how many are needed, and their first and last components."""
    gate = blocks.gates[index]
    names = _components_under(blocks, index)
    failed = sum(name in down for name in names)
    marks = [f"{gate.at_least} of {len(gate.inputs)}"]
    if gate.start_failure:
        marks.append("standby")
    if failed:
        marks.append(f"{counted(failed, 'unit')} failed")
    return Shape("group", f"{', '.join(marks)}\n{' … '.join(names[:1] + names[-1:])}", 0, 0)


def _components_under(blocks: Blocks, index: int) -> list[str]:
    """The components at any depth below a gate, each once, in the order in which they are written."""
    seen: dict[str | int, None] = {}
    pending: list[str | int] = [index]
    while pending:
        if (item := pending.pop()) not in seen:
            seen[item] = None
            if isinstance(item, int):
                pending += reversed(blocks.gates[item].inputs)
    return [item for item in seen if isinstance(item, str)]


def _label(gate: Gate) -> str:
    """What is written over a block's branches, such as "2 of 3, standby"; nothing for a plain parallel block."""
    marks = [f"{gate.at_least} of {len(gate.inputs)}"] if gate.at_least > 1 else []
    return ", ".join([*marks, "standby"] if gate.start_failure else marks)
