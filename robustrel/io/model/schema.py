"""The keys of a model file and their types. Values are checked by the objects built from them."""

from typing import Annotated, Literal

from pydantic import Field

from robustrel.core.keys import Names, Number, Section, Sets, Subtable, Text, Times, Toml

FORMAT = 1


class ModelFile(Section):
    """The top level."""

    format: int = FORMAT
    name: Text = ""
    time_unit: Text = ""
    structure: Subtable = None
    types: Annotated[dict[str, Toml], Field(description="one table for each type, such as [types.C]")] = {}
    state: Subtable = None
    target: Subtable = None
    costs: Subtable = None
    monitoring: Subtable = None
    risk: Subtable = None
    shocks: Subtable = None


class StructureSection(Section):
    """`[structure]`."""

    edges: Annotated[list[str | list[str | int]] | None, Field(description='a list such as ["s -> A -> t"]')] = None
    blocks: Annotated[Toml | str | None, Field(description='a block such as { series = ["A", "B"] }')] = None
    path_sets: Sets = None
    cut_sets: Sets = None
    fault_tree: Annotated[str | list[str] | None, Field(description="an Open-PSA file, or a list of them")] = None
    top: Annotated[str | None, Field(description="the name of a gate")] = None
    tree_unit: Annotated[str | None, Field(description='a unit in quotes, such as "years"')] = None
    junctions: Names = []
    deviates: Annotated[Literal["means", "priors"] | None, Field(description='"means" or "priors"')] = None
    widen: Number = None


class StateSection(Section):
    """`[state]`."""

    now: Annotated[float | None, Field(description="the time since start-up, as a number")] = None
    failed: Times = {}
    replaced: Times = {}
    found_failed: Annotated[
        dict[str, list[float] | list[list[float]]],
        Field(description="[last seen working, found failed] for each component, such as { C2 = [4, 5] }"),
    ] = {}


class TargetSection(Section):
    """`[target]`."""

    kinds = {"unavailability": ("share",), "frequency": ("rate",), "over": ("time",)}

    failure_probability: Number = None
    reliability: Number = None
    unavailability: Number = None
    frequency: Number = None
    sil: Annotated[int | None, Field(description="1, 2, 3 or 4")] = None
    demand: Annotated[Literal["low", "high"], Field(description='"low" or "high"')] = "low"
    time: Number = None
    over: Number = None
    confidence: Number = None

    @classmethod
    def meant_by(cls, key: str) -> str | None:
        """See `Section`."""
        return _OTHER_WORDS_IN_A_TARGET.get(key) or super().meant_by(key)


_OTHER_WORDS_IN_A_TARGET = {
    **dict.fromkeys(("pfd", "pfd_avg", "pfdavg", "mean_unavailability"), "'unavailability'"),
    **dict.fromkeys(("outage_frequency", "tmel", "tolerable_frequency"), "'frequency'"),
    **dict.fromkeys(("period", "life", "lifetime"), "'over'"),
    **dict.fromkeys(("mode", "demand_mode"), "'demand'"),
    "pfh": "'frequency', with demand = \"high\"",
    "availability": "'unavailability', which is one less that",
}


class CostsSection(Section):
    """`[costs]`."""

    preventive: Number = None
    corrective: Number = None
    criterion: Text = "one-cycle"
    inspection: Number = None
    discount_rate: Number = None
    setup: Number = None
    per_component: Annotated[
        dict[str, float] | float | None,
        Field(description="a number, or a cost for each type or component, such as { C = 0.05 }"),
    ] = None
