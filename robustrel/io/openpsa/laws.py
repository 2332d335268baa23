"""The laws of the events under a top gate, with their common-cause groups and the deviates that become priors."""

import warnings
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from xml.etree.ElementTree import Element

from robustrel.core.errors import InputError, RobustrelWarning, located, suggestion
from robustrel.core.names import listed
from robustrel.core.units import is_calendar, unit_named
from robustrel.io.openpsa.deviates import DEVIATES, PRIORS, Deviate, Wanted
from robustrel.io.openpsa.dialects import DISPUTED, other_reading
from robustrel.io.openpsa.document import GROUP, Definition, Document, arguments
from robustrel.io.openpsa.expressions import FIT, LawReader, check_expression, literal, unit_of
from robustrel.io.openpsa.groups import model_of, parts_of, sharing
from robustrel.io.openpsa.terms import Symbolic
from robustrel.io.openpsa.units import HOURS, EventLaw, Group, TreeLaws
from robustrel.laws.constant_rate.prior import LEAST_STRENGTH
from robustrel.laws.known.opinions import ConstantProbability


class TreeLawReader:
    """Reads the laws of those `events` that have one. A time or rate with no unit is in `tree_unit`, or hours."""

    def __init__(self, document: Document, events: Sequence[Definition], tree_unit: str) -> None:
        self._document, self._tree_unit = document, tree_unit
        self._default = unit_named(tree_unit) or tree_unit or HOURS
        groups = dict.fromkeys(document.group_of[event] for event in events if event in document.group_of)
        self._groups = {group: parts_of(document, group) for group in groups}
        self._numbers = {event: body[0] for event in events if (body := arguments(event.element))}
        self._holders = {event: event for event, body in self._numbers.items() if not _is_number(event, body)}
        self._holders |= {each: own[0] for group, own in self._groups.items() for each in document.members[group]}
        self._stated: set[str] = set()
        visited: dict[Element, None] = {}
        for holder in [*self._holders.values(), *(each for _, own in self._groups.values() for each in own)]:
            document.fold(holder, visited, self._note_units, check=check_expression)
        self._stated.discard("")
        self.used = [document.definitions[element] for element in visited if element in document.definitions]
        """The definitions that hold expressions."""
        self._deviates = self._owners(DEVIATES)
        self._names = _distinct_names(self._deviates.values())

    def read(self, source: str, wanted: Wanted) -> TreeLaws:
        """The laws, in which the deviates that are `wanted` are left uncertain."""
        remarks = self._compare_readings(source)
        unfit = self._unfit(wanted)
        while True:
            uncertain = {
                element: name
                for element, owner in self._deviates.items()
                if (name := self._names[owner]) not in unfit and (wanted.every or name in wanted.names)
            }
            reader = LawReader(self._document, self._default, uncertain)
            laws = self._laws(reader)
            factors = {group: [(each, reader.number(each)) for each in own] for group, (_, own) in self._groups.items()}
            found = self._tied(laws) | _too_wide(reader.deviates) | reader.unfit
            # A deviate that was asked for by name goes before one that only stands in its way.
            found = {name: why for name, why in found.items() if name not in wanted.names} or found
            if not found:
                break
            unfit |= found
        for name in sorted(wanted.names & unfit.keys()):
            raise InputError(f"the deviate of '{name}' cannot be a prior, since {unfit[name]}")
        groups = {}
        for group, own in factors.items():
            members = tuple(each.name for each in self._document.members[group])
            with located(str(group)):
                groups[group.name] = Group(members, sharing(group, len(members), own))
        deviates = {name: _per_hour(each) for name, each in reader.deviates.items()}
        for name, law in laws.items():
            if law.parameter and deviates[law.parameter].unit:
                laws[name] = replace(law, unit=self._default)
        stated = self._stated
        if len(stated) == 1 and FIT not in stated and is_calendar(self._default):
            unit = min(stated)
        else:
            unit = self._default if stated or self._tree_unit else ""
        notes = (*self._notes(uncertain, unfit if wanted.every else {}), *remarks)
        return TreeLaws(laws, unit, source, groups, deviates, notes, self._document.data_names)

    def _owners(self, tags: Collection[str]) -> dict[Element, Definition]:
        """The elements with these tags, each with the definition that holds it."""
        return {part: each for each in self.used for part in each.element.iter() if part.tag in tags}

    def _compare_readings(self, source: str) -> list[str]:
        """Warn of numbers that another tool would read otherwise, and return notes on what only may differ.

        This comes before the laws are read, since a misread number is often why one of them is refused.
        """
        reader, notes = LawReader(self._document, self._default, {}), {}
        doubts: dict[str, list[str]] = {}
        for element, owner in self._owners(DISPUTED).items():
            inputs = reader.inputs(owner, element)
            numbers = [each for each in inputs if not isinstance(each, Symbolic)]
            if len(numbers) < len(inputs):
                if element.tag == "mod":
                    notes[element.tag] = "<mod> keeps the fractions of its arguments; SCRAM drops them"
            elif numbers and (doubt := other_reading(element.tag, numbers)):
                doubts.setdefault(element.tag, []).append(f"{source}: in {owner}, {doubt}")
        for first, *others in doubts.values():
            more = f". The same goes for {len(others):,} more" if others else ""
            warnings.warn(first + more, RobustrelWarning, stacklevel=2)
        return list(notes.values())

    def _note_units(self, element: Element, _: list[None]) -> None:
        self._stated.update(map(unit_of, [element, *arguments(element)]))

    def _laws(self, reader: LawReader) -> dict[str, EventLaw]:
        laws, uniform = {}, len(self._stated) <= 1 and FIT not in self._stated
        plain = LawReader(self._document, self._default, {}, convert=False)
        for event, body in self._numbers.items():
            if event not in self._holders:
                with located(str(event)):
                    laws[event.name] = EventLaw(ConstantProbability(literal(body)).probability)
        for event, holder in self._holders.items():
            law, released = reader.law(holder)
            if self._tree_unit:
                law = replace(law, dropped=frozenset())
            elif uniform and released and holder is event:
                with suppress(InputError):  # unconverted, a sum of probabilities may pass 1
                    law = replace(law, as_written=plain.law(event)[0].numbers if self._stated else law.numbers)
            laws[event.name] = law
        return laws

    def _unfit(self, wanted: Wanted) -> dict[str, str]:
        """The deviates whose form rules them out, with the reason."""
        counts, unfit = Counter(self._names[owner] for owner in self._deviates.values()), {}
        elsewhere = self._document.data_names - {each.name for each in (*self.used, *self._numbers)}
        for name in sorted(wanted.names - counts.keys() - elsewhere):
            hint = suggestion(name, counts) or f"; those that have one are {listed(list(counts)) or 'none'}"
            raise InputError(f"no parameter or event '{name}' with a random deviate is under the top gate{hint}")
        for element, owner in self._deviates.items():
            name = self._names[owner]
            if element.tag not in PRIORS:
                unfit[name] = f"<{element.tag}> is not a gamma, beta or lognormal deviate"
            elif counts[name] > 1 or (owner.kind == "parameter" and element not in arguments(owner.element)):
                unfit[name] = "it is not a parameter of its own"
        return unfit

    def _tied(self, laws: Mapping[str, EventLaw]) -> dict[str, str]:
        """The parameters that a group shares with events outside it."""
        users = Counter(law.parameter for law in laws.values())
        return {
            name: f"{group} shares it with other events"
            for group in self._groups
            for members in [self._document.members[group]]
            if (name := laws[members[0].name].parameter) and users[name] > len(members)
        }

    def _notes(self, uncertain: Collection[Element], unfit: Mapping[str, str]) -> tuple[str, ...]:
        notes = [f"'{name}' stays at its mean, since {why}" for name, why in unfit.items()]
        notes[8:] = [f"so do {len(notes) - 8} more"] * (len(notes) > 8)
        if means := [element.tag for element in self._deviates if element not in uncertain and not unfit]:
            said = "random deviates are taken at their means"
            notes.append(said + "; --deviates priors keeps the doubt" * any(tag in PRIORS for tag in means))
        if any(element.tag == "histogram" for element in self._deviates):
            notes.append("the bins of a histogram are read as an upper edge and a weight, as SCRAM reads them")
        for group in self._groups:
            if model_of(group) == "phi-factor" and len(self._document.members[group]) > 2:
                notes.append(
                    f"in {group}, the events of one level share that level's phi factor; SCRAM gives each all of it"
                )
        return tuple(notes)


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


def _too_wide(deviates: Mapping[str, Deviate]) -> dict[str, str]:
    return {
        name: f"no {'gamma prior within the limits' if each.unit else 'beta prior'} has its mean and variance"
        for name, each in deviates.items()
        if not each.mean or each.strength < LEAST_STRENGTH or (not each.unit and each.mean >= 1)
    }


def _per_hour(deviate: Deviate) -> Deviate:
    return replace(deviate, unit=HOURS, times=1e9) if deviate.unit == FIT else deviate
