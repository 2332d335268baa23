"""The section that shows a system's structure."""

from contextlib import suppress

from robustrel.core.errors import TooLargeError
from robustrel.core.names import listed
from robustrel.report.block_layout import draw_blocks
from robustrel.report.network_layout import draw_network
from robustrel.report.opening import DOUBT
from robustrel.report.parts import Answer, PageSection
from robustrel.results.table import Cell, Table
from robustrel.structure import Network, fatal, off_path
from robustrel.system.system import System
from robustrel.wording.numbers import span_text

_LISTED = 12


def structure_section(system: System) -> PageSection:
    """The block diagram, or a summary where it would be unreadable."""
    structure, down = system.structure, system.state.down
    description, components = structure.description, structure.components
    drawing = draw_network(description) if isinstance(description, Network) else draw_blocks(description, down)
    said = [f"The system has {_counted(len(components), 'component')} of {_counted(len(system.types), 'type')}."]
    if system.now:
        fate = f"these have failed: {listed(sorted(down))}" if down else "every component works"
        said.append(f"It has run for {span_text(system.now, system.time_unit or 'time units')}, and {fate}.")
    if helpful := sorted(structure.compiled.helpful):
        said.append(f"It is non-coherent: the top event can end when one of these occurs: {listed(helpful)}.")
    elif not system.has_failed and (stoppers := fatal(structure.given(down))):
        lone = [name for name in components if name in stoppers]
        said.append(f"One failure of {'any of ' * (len(lone) > 1)}{listed(lone)} would stop it.")
    answer = None
    if stray := list(off_path(structure)):
        problem = f"No path from one end to the other passes {listed(stray)}. Check the arrows in the model."
        answer = Answer(DOUBT, [problem], alarming=True)
    if drawing and drawing.is_readable:
        votes = not isinstance(description, Network) and any(1 < g.at_least < len(g.inputs) for g in description.gates)
        votes |= any(shape.form == "group" for shape in drawing.shapes)
        proviso = ", where a group marked 'k of n' needs k of its branches" * votes
        said.append(f"It works while working components join one end to the other{proviso}.")
        tables = _cut_sets(system) if drawing.hides_branches else []
        return PageSection("The system", [" ".join(said)], (drawing, down), tables=tables, answer=answer)
    negates = not isinstance(description, Network) and any(gate.negated for gate in description.gates)
    said.append("A block diagram cannot show its negations." if negates else "It is too large for a readable diagram.")
    return PageSection("The system", [" ".join(said)], tables=_cut_sets(system), answer=answer)


def _cut_sets(system: System) -> list[Table]:
    """How many smallest groups of failures would stop the system, and some of them if they can be listed."""
    structure = system.structure.given(system.state.down)
    tables = []
    with suppress(TooLargeError):
        if not system.has_failed:
            count = structure.count_cut_sets()
            said = [
                f"There are {count:,} minimal cut sets:" if count < 1e15 else "There are over 10¹⁵ minimal cut sets:"
            ]
            said[0] += " groups of components whose failure together stops the system"
            said[0] += ", while all others work." if structure.compiled.helpful else "."
            tables = [Table("Cut sets", [], [], said)]
            smallest = sorted(structure.minimal_cut_sets(limit=50_000), key=len)[:_LISTED]
            rows: list[list[Cell]] = [[len(names), listed(list(names))] for names in smallest]
            tables = [Table("The smallest cut sets", ["size", "components"], rows, said)]
    return tables


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
