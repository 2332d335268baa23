"""The section that shows a system's structure."""

from contextlib import suppress

from robustrel.core.errors import TooLargeError
from robustrel.core.names import listed
from robustrel.report.block_layout import draw_blocks
from robustrel.report.network_layout import draw_network
from robustrel.report.parts import PageSection
from robustrel.results.statement import Statement, paragraph
from robustrel.results.table import Cell, Table
from robustrel.structure import Network, fatal, off_path
from robustrel.system.system import System
from robustrel.wording import system_page as say

_LISTED = 12


def structure_section(system: System) -> PageSection:
    """The block diagram, or a summary where it would be unreadable."""
    structure, down = system.structure, system.state.down
    description = structure.description
    gates = () if isinstance(description, Network) else description.gates
    drawing = draw_network(description) if isinstance(description, Network) else draw_blocks(description, down)
    summary, stray = _summary(system), tuple(off_path(structure))
    cautions = [say.components_are_off_every_path(components=stray)] if stray else []
    if drawing and drawing.is_readable:
        has_votes = any(1 < gate.at_least < len(gate.inputs) for gate in gates)
        has_groups = any(shape.form == "group" for shape in drawing.shapes)
        summary.append(say.block_diagram_explained(has_votes=has_votes or has_groups))
        tables = _cut_sets(system) if drawing.hides_branches else []
        return PageSection("The system", paragraph(summary), (drawing, down), tables=tables, facts=cautions)
    negates = any(gate.negated for gate in gates)
    summary.append(say.diagram_cannot_show_negations() if negates else say.diagram_would_be_too_large())
    return PageSection("The system", paragraph(summary), tables=_cut_sets(system), facts=cautions)


def _summary(system: System) -> list[Statement]:
    """Its size, its history, and the single failures that would stop it."""
    structure, down = system.structure, system.state.down
    facts = [say.size_of_the_system(components=len(structure.components), types=len(system.types))]
    if system.now:
        facts.append(say.history_of_the_system(now=system.now, time_unit=system.time_unit, failed=tuple(sorted(down))))
    if helpful := structure.compiled.helpful:
        facts.append(say.events_that_end_the_top_event(events=tuple(sorted(helpful))))
    elif not system.has_failed and (stoppers := fatal(structure.given(down))):
        in_order = tuple(name for name in structure.components if name in stoppers)
        facts.append(say.single_points_of_failure(components=in_order))
    return facts


def _cut_sets(system: System) -> list[Table]:
    """How many smallest groups of failures would stop the system, and some of them if they can be listed."""
    structure = system.structure.given(system.state.down)
    tables = []
    with suppress(TooLargeError):
        if not system.has_failed:
            count, has_negations = structure.count_cut_sets(), bool(structure.compiled.helpful)
            said = [say.number_of_cut_sets(count=count, has_negations=has_negations).text]
            tables = [Table("Cut sets", [], [], said)]
            smallest = sorted(structure.minimal_cut_sets(limit=50_000), key=len)[:_LISTED]
            rows: list[list[Cell]] = [[len(names), listed(list(names))] for names in smallest]
            tables = [Table("The smallest cut sets", ["size", "components"], rows, said)]
    return tables
