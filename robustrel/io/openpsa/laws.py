"""The laws of the events under a top gate, with their common-cause groups and the deviates that become priors."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias
from xml.etree.ElementTree import Element

from robustrel.core.errors import InputError, located, suggestion
from robustrel.core.names import listed
from robustrel.core.units import is_calendar, unit_named
from robustrel.io.openpsa.deviates import DEVIATES, PRIORS, Deviate, Wanted
from robustrel.io.openpsa.dialects import DISPUTED, other_reading
from robustrel.io.openpsa.document import GROUP, Definition, Document, arguments
from robustrel.io.openpsa.expressions import FIT, HOURS_PER_FIT, LawReader, check_expression, literal, unit_of
from robustrel.io.openpsa.groups import model_of, parts_of, sharing
from robustrel.io.openpsa.terms import Symbolic
from robustrel.io.openpsa.units import HOURS, EventLaw, Group, TreeLaws
from robustrel.laws.constant_rate.prior import LEAST_STRENGTH
from robustrel.laws.known.opinions import ConstantProbability
from robustrel.results.statement import Statement
from robustrel.tables.notes import warn
from robustrel.wording import tree_files
from robustrel.wording.table_notes import about
from robustrel.wording.tree_files import Obstacle, obstacle_text

_Factors: TypeAlias = dict[Definition, list[tuple[Definition, float]]]
"""For each group, the definition and the value of each of its factors."""

_MOST_NOTED = 8


class TreeLawReader:
    """Reads the laws of those `events` that have one. A time or rate with no unit is in `tree_unit`, or hours."""

    def __init__(self, document: Document, events: Sequence[Definition], tree_unit: str) -> None:
        self._document, self._tree_unit = document, tree_unit
        self._default_unit = unit_named(tree_unit) or tree_unit or HOURS
        groups = dict.fromkeys(document.group_of[event] for event in events if event in document.group_of)
        self._groups = {group: parts_of(document, group) for group in groups}
        """For each common-cause group, the definitions of its total probability and of its factors."""
        self._bodies = {event: body[0] for event in events if (body := arguments(event.element))}
        # For each event that is more than a bare number, the definition with its expression: its own, or its group's.
        self._expression_of = {event: event for event, body in self._bodies.items() if not _is_number(event, body)}
        for group, (total, _) in self._groups.items():
            self._expression_of |= dict.fromkeys(document.members[group], total)
        self._stated_units: set[str] = set()
        self.used = self._scan_expressions()
        """The definitions that hold expressions."""
        self._deviates = self._owners(DEVIATES)
        self._names = _distinct_names(self._deviates.values())

    def _scan_expressions(self) -> list[Definition]:
        """Check every expression and note its units. Returns the definitions that were reached on the way."""
        document, visited = self._document, dict[Element, None]()
        factors = [factor for _, of_group in self._groups.values() for factor in of_group]
        for definition in [*self._expression_of.values(), *factors]:
            document.fold(definition, visited, self._note_units, check=check_expression)
        self._stated_units.discard("")
        return [document.definitions[element] for element in visited if element in document.definitions]

    def read(self, source: str, wanted: Wanted) -> TreeLaws:
        """The laws, in which the deviates that are `wanted` are left uncertain."""
        remarks = self._compare_readings(source)
        reader, laws, factors, unfit = self._read_with_priors(wanted)
        if name := min(wanted.names & unfit.keys(), default=""):
            raise InputError(f"the deviate of '{name}' cannot be a prior, since {obstacle_text(unfit[name])}")
        groups = {}
        for group, own in factors.items():
            members = tuple(each.name for each in self._document.members[group])
            with located(str(group)):
                groups[group.name] = Group(members, sharing(group, len(members), own))
        deviates = {name: _per_hour(each) for name, each in reader.deviates.items()}
        for name, law in laws.items():
            if law.parameter and deviates[law.parameter].unit:
                laws[name] = replace(law, unit=self._default_unit)
        notes = (*self._notes(self._uncertain(wanted, unfit), unfit if wanted.every else {}), *remarks)
        return TreeLaws(laws, self._time_unit(), source, groups, deviates, notes, self._document.data_names)

    def _read_with_priors(self, wanted: Wanted) -> tuple[LawReader, dict[str, EventLaw], _Factors, dict[str, Obstacle]]:
        """The laws and the groups' factors, with as many of the `wanted` deviates left uncertain as can be.

        Only a reading shows that a deviate cannot be a prior. It is then put at its mean, and all is read again.
        """
        unfit = self._unfit_by_form(wanted)
        while True:
            reader = LawReader(self._document, self._default_unit, self._uncertain(wanted, unfit))
            laws = self._laws(reader)
            factors = {group: [(each, reader.number(each)) for each in own] for group, (_, own) in self._groups.items()}
            found = self._shared_beyond_group(laws) | _too_wide(reader.deviates) | reader.unfit
            # Rule out first those that nobody asked for by name, since that may let the named ones stay priors.
            found = {name: why for name, why in found.items() if name not in wanted.names} or found
            if not found:
                return reader, laws, factors, unfit
            unfit |= found

    def _uncertain(self, wanted: Wanted, unfit: Collection[str]) -> dict[Element, str]:
        """The deviates that are wanted and not ruled out, with their names."""
        return {
            element: name
            for element, owner in self._deviates.items()
            if (name := self._names[owner]) not in unfit and (wanted.every or name in wanted.names)
        }

    def _time_unit(self) -> str:
        """The one unit that the tree states, or else the default; empty if neither it nor the user names any."""
        stated = self._stated_units
        if len(stated) == 1 and FIT not in stated and is_calendar(self._default_unit):
            return min(stated)
        return self._default_unit if stated or self._tree_unit else ""

    def _owners(self, tags: Collection[str]) -> dict[Element, Definition]:
        """The elements with these tags, each with the definition that holds it."""
        return {part: each for each in self.used for part in each.element.iter() if part.tag in tags}

    def _compare_readings(self, source: str) -> list[Statement]:
        """Warn of numbers that another tool would read otherwise, and return notes on what only may differ.

        This comes before the laws are read, since a misread number is often why one of them is refused.
        """
        reader, notes = LawReader(self._document, self._default_unit, {}), {}
        doubts: dict[str, list[tuple[Definition, Statement]]] = {}
        for element, owner in self._owners(DISPUTED).items():
            inputs = reader.disputed_arguments(owner, element)
            numbers = [each for each in inputs if not isinstance(each, Symbolic)]
            if len(numbers) < len(inputs):
                if element.tag == "mod":
                    notes[element.tag] = tree_files.mod_keeps_fractions()
            elif numbers and (doubt := other_reading(element.tag, numbers)):
                doubts.setdefault(element.tag, []).append((owner, doubt))
        for (owner, doubt), *others in doubts.values():
            warn(
                about(
                    source,
                    tree_files.tools_differ_in(definition=str(owner), difference=doubt, other_places=len(others)),
                )
            )
        return list(notes.values())

    def _note_units(self, element: Element, _: list[None]) -> None:
        self._stated_units.update(map(unit_of, [element, *arguments(element)]))

    def _laws(self, reader: LawReader) -> dict[str, EventLaw]:
        """Each event's law.

        Release 0.1 took the numbers without their units. `as_written` keeps that reading, so that a user whose file
        now gives other numbers can be warned.
        """
        laws, has_one_unit = {}, len(self._stated_units) <= 1 and FIT not in self._stated_units
        unconverted = LawReader(self._document, self._default_unit, {}, convert=False)
        for event, body in self._bodies.items():
            if event not in self._expression_of:
                with located(str(event)):
                    laws[event.name] = EventLaw(ConstantProbability(literal(body)).probability)
        for event, holder in self._expression_of.items():
            law, was_readable = reader.law(holder)
            if self._tree_unit:
                law = replace(law, units_to_warn_of=frozenset())
            elif has_one_unit and was_readable and holder is event:
                with suppress(InputError):  # unconverted, a sum of probabilities may pass 1
                    law = replace(
                        law, as_written=unconverted.law(event)[0].numbers if self._stated_units else law.numbers
                    )
            laws[event.name] = law
        return laws

    def _unfit_by_form(self, wanted: Wanted) -> dict[str, Obstacle]:
        """The deviates whose form rules them out, with the reason."""
        counts, unfit = Counter(self._names[owner] for owner in self._deviates.values()), {}
        elsewhere = self._document.data_names - {each.name for each in (*self.used, *self._bodies)}
        if name := min(wanted.names - counts.keys() - elsewhere, default=""):
            hint = suggestion(name, counts) or f"; those that have one are {listed(list(counts)) or 'none'}"
            raise InputError(f"no parameter or event '{name}' with a random deviate is under the top gate{hint}")
        for element, owner in self._deviates.items():
            name = self._names[owner]
            if element.tag not in PRIORS:
                unfit[name] = Obstacle("other law", element.tag)
            elif counts[name] > 1 or (owner.kind == "parameter" and element not in arguments(owner.element)):
                unfit[name] = Obstacle("no parameter")
        return unfit

    def _shared_beyond_group(self, laws: Mapping[str, EventLaw]) -> dict[str, Obstacle]:
        """The parameters that a group shares with events outside it."""
        users = Counter(law.parameter for law in laws.values())
        return {
            name: Obstacle("shared", str(group))
            for group in self._groups
            for members in [self._document.members[group]]
            if (name := laws[members[0].name].parameter) and users[name] > len(members)
        }

    def _notes(self, uncertain: Collection[Element], unfit: Mapping[str, Obstacle]) -> list[Statement]:
        """Which deviates stand at their means, and where SCRAM would read the file otherwise."""
        notes = [tree_files.deviate_stays_at_mean(name=name, obstacle=why) for name, why in unfit.items()]
        if len(notes) > _MOST_NOTED:
            notes[_MOST_NOTED:] = [tree_files.more_deviates_stay_at_means(count=len(notes) - _MOST_NOTED)]
        if not unfit and (at_means := [element.tag for element in self._deviates if element not in uncertain]):
            notes.append(tree_files.deviates_taken_at_means(could_be_kept=any(tag in PRIORS for tag in at_means)))
        if any(element.tag == "histogram" for element in self._deviates):
            notes.append(tree_files.histogram_read_as_in_scram())
        for group in self._groups:
            if model_of(group) == "phi-factor" and len(self._document.members[group]) > 2:
                notes.append(tree_files.phi_factor_is_shared(group=str(group)))
        return notes


def _distinct_names(owners: Collection[Definition]) -> dict[Definition, str]:
    """A parameter, an event and a group may have one name. The parameter keeps it, and the others add their kind."""
    kinds = Counter(name for name, _ in {(each.name, each.kind) for each in owners})
    return {
        each: each.name
        if kinds[each.name] == 1 or each.kind == "parameter"
        else f"{each.name} ({'group' if each.kind == GROUP else 'event'})"
        for each in owners
    }


def _is_number(event: Definition, body: Element) -> bool:
    """Most events hold one number, which needs no folding."""
    return body.tag == "float" and not len(body) and "unit" not in body.attrib and "unit" not in event.element.attrib


def _too_wide(deviates: Mapping[str, Deviate]) -> dict[str, Obstacle]:
    """The deviates whose mean and variance no gamma prior (for a rate) or beta prior (for a probability) has.

    A deviate's strength is the number of failures that it is worth, which falls as its variance grows.
    """
    return {
        name: Obstacle("no gamma" if each.unit else "no beta")
        for name, each in deviates.items()
        if not each.mean or each.strength < LEAST_STRENGTH or (not each.unit and each.mean >= 1)
    }


def _per_hour(deviate: Deviate) -> Deviate:
    """A rate in FIT as failures in 1e9 hours, a unit that can be converted."""
    return replace(deviate, unit=HOURS, times=HOURS_PER_FIT) if deviate.unit == FIT else deviate
