"""A system's design and priors, with the records of systems built like it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from robustrel.core import checks
from robustrel.core.errors import InputError, TooLargeError
from robustrel.monitoring import records as words
from robustrel.monitoring.factors import split
from robustrel.monitoring.forecast import MAX_TERMS, OpenRecords
from robustrel.monitoring.posterior import Posterior
from robustrel.monitoring.reading import Reading, as_records, read_all
from robustrel.monitoring.records import Record
from robustrel.monitoring.simulation import Seed, check_warning, generator
from robustrel.results.result import Result
from robustrel.results.statement import Statement
from robustrel.results.table import Cell, Table
from robustrel.structure import Structure
from robustrel.system import needs
from robustrel.system.system import System, is_tied_by_records, require
from robustrel.wording.autopsies import systems_on_record

_MOST_TERMS = 200_000
_MOST_UNITS = 2_000_000  # records times components


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Study(Result):
    """Records of systems built alike, each checked against their structure.

    Parameters
    ----------
    system : System
        The design and the prior sets. Each type needs a Weibull life of known shape, or a mean rate.
    records : Record or iterable of Record
        What was seen of each system.
    warning : Structure, optional
        A warning structure ψ. The records must then show replacements just when ψ failed.

    References
    ----------
    Gåsemyr and Natvig. On lifemonitoring and conditional lifemonitoring of system components with application to
    preventive system maintenance. University of Oslo.

    Examples
    --------
    >>> import robustrel as rr
    >>> pump = rr.ComponentType(["A", "B"], rr.PriorSet(failure_rate=(0.1, 0.2), strength=2))
    >>> system = rr.System(rr.Structure.from_blocks({"parallel": ["A", "B"]}), {"pump": pump})
    >>> rate = Study(system, [Record(4, autopsy=["A", "B"]), Record(6)]).posterior().rates["A"]
    >>> print(f"{rate.lower:.3f} to {rate.upper:.3f}")
    0.164 to 0.240
    """

    system: System
    records: tuple[Record, ...]
    warning: Structure | None
    _readings: tuple[Reading, ...]

    def __init__(self, system: System, records: Record | Iterable[Record], *, warning: Structure | None = None) -> None:
        require(checks.instance(system, System, "system", "model.system"), needs.RECORDS)
        if is_tied_by_records(system):
            raise InputError(
                "this system is already informed by records; start from model.monitoring.system, and list all records"
            )
        if warning is not None:
            check_warning(system.structure, warning)
        listed = as_records(records)
        if len(listed) * len(system.structure.components) > _MOST_UNITS:
            raise TooLargeError(
                f"{len(listed):,} records of {len(system.structure.components):,} components are over the limit of "
                f"{_MOST_UNITS:,} units; give the lives of fully monitored systems as their types' life data"
            )
        readings = tuple(read_all(system.structure, listed, warning))
        for name, value in {"system": system, "records": listed, "warning": warning, "_readings": readings}.items():
            object.__setattr__(self, name, value)

    def posterior(self, *, max_terms: int = MAX_TERMS, draws: int | None = None, rng: Seed = 0) -> Posterior:
        """Update the prior sets with the records.

        Parameters
        ----------
        max_terms : int, default 5000
            If the exact mixture has more terms than this, it is integrated on a grid or, for many rates, sampled.
        draws : int, optional
            Sample about this many terms then, even if a grid would do. A sample has 4,096 by default.
        rng : int or numpy.random.Generator, default 0
            The source of that sample.

        Returns
        -------
        Posterior
            It computes each answer when first asked.

        References
        ----------
        Gåsemyr and Natvig, theorem 5.3. The prior sets, the Weibull shapes and the sampling are ours.

        Examples
        --------
        >>> import robustrel as rr
        >>> study = rr.load(rr.examples.folder() / "autopsy.toml").monitoring
        >>> study.posterior().is_exact
        True
        """
        draws = None if draws is None else checks.count(draws, "draws")
        if max(checks.count(max_terms, "max_terms"), draws or 0) > _MOST_TERMS:
            raise TooLargeError(f"max_terms and draws are limited to {_MOST_TERMS:,}; ask for fewer")
        parts = split(self.system.as_new(keep_knowledge=True), self._readings)
        return Posterior(self._readings, OpenRecords(parts, generator(rng), max_terms, draws))

    def informed(self) -> System:
        """The system, with its own history and with all that the records teach, as `inform = true` gives it.

        Returns
        -------
        System
            For any question. `as_new`, `component` and `new_unit` keep the records, and `without_data` drops them.

        Examples
        --------
        >>> import robustrel as rr
        >>> study = rr.load(rr.examples.folder() / "autopsy.toml").monitoring
        >>> bool(study.informed().reliability([2]).lower > study.system.reliability([2]).lower)
        True
        """
        parts = split(self.system, self._readings)
        return OpenRecords(parts, generator(0), warns=True).inform(self.system)

    def to_csv(self) -> str:
        """The records as the table that a model file's `[monitoring]` reads.

        Returns
        -------
        str
            CSV text, with a row for each time and event of each system.

        Examples
        --------
        >>> import robustrel as rr
        >>> study = rr.load(rr.examples.folder() / "autopsy.toml").monitoring
        >>> study.to_csv().splitlines()[0]
        'system,time,event,components'
        """
        return self._table().to_csv()

    def to_dict(self) -> dict[str, object]:
        """The records as plain values.

        Returns
        -------
        dict
            The columns of `to_csv`, as lists.
        """
        return self._table().to_dict()

    def _facts(self) -> list[Statement]:
        failed = sum(record.autopsy is not None for record in self.records)
        return [systems_on_record(failed=failed, working=len(self.records) - failed)]

    def _table(self) -> Table:
        names = [record.name for record in self.records]
        if "" in names or len(set(names)) < len(names):
            names = [str(number) for number in range(1, len(names) + 1)]
        rows = [[name, *row] for name, record in zip(names, self.records, strict=True) for row in _rows(record)]
        return Table("Records", ["system", "time", "event", "components"], rows)


def _rows(record: Record) -> Iterator[list[Cell]]:
    """Rows of time, event and components: one for the events of each time and kind, then one for the end."""
    by_time_and_kind: dict[tuple[float, str], list[str]] = {}
    for event in record.events:
        by_time_and_kind.setdefault((event.time, event.kind), []).append(event.component)
    for (time, kind), components in by_time_and_kind.items():
        yield [time, kind, ", ".join(components)]
    fate = words.SYSTEM_WORKING if record.autopsy is None else words.SYSTEM_FAILED
    yield [record.end, fate, ", ".join(record.autopsy or ())]
