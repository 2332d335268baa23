"""Lays out nested series, parallel and k-of-n blocks."""

from collections.abc import Collection

from robustrel.report.drawing import GAP, MOST_BOXES, ROW, Drawing, Shape, box_width, straight
from robustrel.structure import Blocks, Gate
from robustrel.wording.phrases import counted

_MOST_DEPTH = 100
_MOST_BRANCHES = 8
_MOST_GROUPS = 48


def draw_blocks(blocks: Blocks, down: Collection[str] = ()) -> Drawing | None:
    """The diagram, in which a component that is used twice appears twice; None if it is too large, or negates."""
    if any(gate.negated for gate in blocks.gates):
        return None
    wide = [i for i, gate in enumerate(blocks.gates) if gate.at_least < len(gate.inputs) > _MOST_BRANCHES]
    if len(wide) > _MOST_GROUPS:
        return None
    groups = {i: _group(blocks, i, down) for i in wide}
    boxes: list[int] = []
    depths: list[int] = []
    sizes: list[tuple[float, float]] = []

    def size(item: str | int) -> tuple[float, float]:
        return (box_width(item) + GAP, ROW) if isinstance(item, str) else sizes[item]

    for i, gate in enumerate(blocks.gates):
        if i in groups:
            boxes.append(1)
            depths.append(1)
            sizes.append((groups[i].width + 2 * GAP, ROW))
            continue
        boxes.append(min(sum(1 if isinstance(each, str) else boxes[each] for each in gate.inputs), MOST_BOXES + 1) or 1)
        depths.append(1 + max((depths[each] for each in gate.inputs if isinstance(each, int)), default=0))
        widths, heights = zip(*map(size, gate.inputs), strict=True) if gate.inputs else ((2 * GAP,), (ROW,))
        if gate.at_least == len(gate.inputs) or not gate.inputs:
            sizes.append((min(sum(widths), 1e6), max(heights)))
        else:
            sizes.append((max(widths) + GAP, min(sum(heights), 1e6) + GAP * bool(_label(gate))))
    if boxes[-1] > MOST_BOXES or depths[-1] > _MOST_DEPTH:
        return None
    width, height = sizes[-1]
    drawing = Drawing(width + 2 * GAP, height + 8)

    def place(item: str | int, left: float, y: float) -> None:
        own, tall = size(item)
        if isinstance(item, str):
            drawing.wires.append(straight((left, y), (left + own, y)))
            drawing.shapes.append(Shape("dot" if item in blocks.junctions else "box", item, left + own / 2, y))
            return
        gate = blocks.gates[item]
        if item in groups:
            drawing.wires.append(straight((left, y), (left + own, y)))
            drawing.shapes.append(groups[item]._replace(x=left + own / 2, y=y))
            drawing.hides_branches |= any(isinstance(each, int) for each in gate.inputs)
        elif not gate.inputs:
            drawing.wires += [] if gate.at_least else [straight((left, y), (left + own, y))]
        elif gate.at_least == len(gate.inputs):
            for each in gate.inputs:
                place(each, left, y)
                left += size(each)[0]
        else:
            top = y - tall / 2
            if label := _label(gate):
                drawing.shapes.append(Shape("label", label, left + own / 2, top + 12))
                top += GAP
            for each in gate.inputs:
                inner, row = size(each)
                start, level = left + (own - inner) / 2, top + row / 2
                for end, bus, port in (
                    (left, left + GAP / 2, start),
                    (left + own, left + own - GAP / 2, start + inner),
                ):
                    drawing.wires.append(straight((end, y), (bus, y), (bus, level), (port, level)))
                place(each, start, level)
                top += row

    middle = drawing.height / 2
    place(len(blocks.gates) - 1, GAP, middle)
    drawing.shapes += [Shape("dot", "", GAP, middle), Shape("dot", "", GAP + width, middle)]
    return drawing


def _group(blocks: Blocks, index: int, down: Collection[str]) -> Shape:
    """One box for many branches: how many are needed, and their first and last components."""
    gate, seen = blocks.gates[index], dict[str | int, None]()
    pending: list[str | int] = [index]
    while pending:
        if (item := pending.pop()) not in seen:
            seen[item] = None
            pending += reversed(blocks.gates[item].inputs) if isinstance(item, int) else ()
    names = [each for each in seen if isinstance(each, str)]
    failed = sum(name in down for name in names)
    marks = [f"{gate.at_least} of {len(gate.inputs)}"]
    if gate.start_failure:
        marks.append("standby")
    if failed:
        marks.append(f"{counted(failed, 'unit')} failed")
    return Shape("group", f"{', '.join(marks)}\n{' … '.join(names[:1] + names[-1:])}", 0, 0)


def _label(gate: Gate) -> str:
    marks = [f"{gate.at_least} of {len(gate.inputs)}"] if gate.at_least > 1 else []
    return ", ".join([*marks, "standby"] if gate.start_failure else marks)
