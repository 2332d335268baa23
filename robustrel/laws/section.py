"""The keys of `[types.NAME]` in a model file: those that all laws share, and which law the others belong to."""

from abc import abstractmethod
from dataclasses import fields, is_dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated, ClassVar, TypeAlias

from pydantic import Field

from robustrel.core.arguments import plain
from robustrel.core.errors import InputError, suggestion
from robustrel.core.keys import Number, NumberOrRange, Numbers, Section, Toml, validated
from robustrel.laws import FOLDERS
from robustrel.laws.opinion import Opinion

Strength: TypeAlias = Annotated[
    float | list[float],
    Field(description="the number of failures that the opinion is worth: a number, [low, high], or inf"),
]


class TypeSection(Section):
    """`[types.NAME]`. A subclass registers a law's own keys; any of its `marks` selects it."""

    marks: ClassVar[tuple[str, ...]]

    components: Annotated[list[str | int] | str, Field(description='a list of names, such as ["C1", "C2"]')]
    independent: Annotated[bool, Field(description="true or false")] = False
    common_cause: Annotated[Toml | None, Field(description="{ beta = 0.05 } or { alpha = [0.95, 0.05] }")] = None
    repair_time: NumberOrRange = None
    test_interval: Number = None
    first_test: Annotated[
        float | dict[str, float] | None, Field(description="a time, or one for each component, such as { A = 4380 }")
    ] = None
    diagnostic_coverage: NumberOrRange = None
    test_coverage: NumberOrRange = None
    initially_failed: Number = None
    partial_test_interval: Number = None
    partial_test_coverage: NumberOrRange = None
    initiating: Annotated[bool, Field(description="true or false")] = False
    failures: Numbers = Field(default=[])
    censored: Numbers = Field(default=[])
    intervals: Annotated[list[list[float]], Field(default=[], description="a list of [left, right] pairs")]
    data: Annotated[str | Toml | None, Field(description='a file name, or { file = "...", ... }')] = None
    observed: Annotated[Toml | None, Field(description="counts such as { failures = 3, demands = 420 }")] = None

    @abstractmethod
    def opinion(self) -> Opinion:
        """What the law's own keys state."""

    @classmethod
    def stating(cls, opinion: Opinion) -> Toml | None:
        """The law's own keys for an opinion, or None if it is another law's. By default they are its fields."""
        keys: Toml = (
            {each.name: plain(getattr(opinion, each.name)) for each in fields(opinion)} if is_dataclass(opinion) else {}
        )
        return keys if keys.keys() & set(cls.marks) and keys.keys() <= cls.model_fields.keys() else None

    @classmethod
    def meant_by(cls, key: str) -> str | None:
        """Another tool's word may stand for a key of another law than the one that the rest of the table suggests."""
        weibull = "shape" in cls.model_fields
        if key == "fit":
            return "'mean_rate' with its unit, as in mean_rate = \"50 FIT\""
        if key in ("lambda", "λ", "rate", "failure_rate"):
            rate = "'mean_rate', the mean of a constant failure rate"
            return f"{rate}, or the Weibull 'scale'" if weibull and key in ("lambda", "λ") else rate
        if key in ("mtbf", "mttf", "mean_time_between_failures"):
            mtbf = "'mtbf', for a constant failure rate"
            return f"{mtbf}, or the Weibull 'mean_life'" if weibull else mtbf
        if key in ("beta", "β"):
            beta = "the common-cause factor, as in common_cause = { beta = 0.05 }"
            return f"the Weibull 'shape', or {beta}" if weibull else beta
        if key in ("alpha", "α"):
            alpha = "alpha factors, as in common_cause = { alpha = [0.95, 0.05] }"
            return f"the Weibull 'scale', or {alpha}" if weibull else alpha
        if key in ("pfd", "probability"):
            return "'failure_probability', the chance of failing on one demand"
        return super().meant_by(key)


def keys_of(opinion: Opinion) -> Toml | None:
    """The keys that state an opinion in a type's table, if any law has them."""
    stated = [(law, keys) for law in _laws() if (keys := law.stating(opinion)) is not None]
    # Several laws may be able to state it, and its own gives it back as it was.
    own = (keys for law, keys in stated if type(validated(law, {"components": [], **keys}).opinion()) is type(opinion))
    return next(own, stated[0][1] if stated else None)


def _laws() -> list[type[TypeSection]]:
    for module in (f"{folder}.section" for folder in FOLDERS):
        if find_spec(module):
            import_module(module)
    return TypeSection.__subclasses__()


def type_section(table: Toml) -> TypeSection:
    """Check a type's table against the keys of its law."""
    laws = _laws()
    marked = {law: found[0] for law in laws if (found := [key for key in law.marks if key in table])}
    if len(marked) > 1:
        raise InputError(f"{' and '.join(marked.values())} belong to different laws; keep one")

    def likeness(law: type[TypeSection]) -> tuple[int, ...]:
        """With no mark there will be an error, which should come from the law that was meant."""
        misspelt = any(suggestion(key, law.marks) for key in table if key not in law.model_fields)
        return len(table.keys() & law.model_fields), misspelt, len(law.marks)

    return validated(next(iter(marked), None) or max(laws, key=likeness), table)
