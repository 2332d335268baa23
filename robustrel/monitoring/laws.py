"""Any lifetime distributions, as likelihoods and simulations take them."""

from collections.abc import Mapping
from typing import TypeAlias

from robustrel.core.errors import InputError
from robustrel.core.names import as_name, known_names
from robustrel.laws.opinion import Opinion
from robustrel.laws.protocol import Distribution, law_of
from robustrel.structure import Structure

Lives: TypeAlias = Mapping[str, Distribution | Opinion]


def distributions(structure: Structure, lives: Lives) -> dict[str, Distribution]:
    """One distribution for each component, in the structure's order."""
    if not isinstance(lives, Mapping):
        raise InputError("lives must map each component to its law, such as {'A': KnownWeibull(shape=1, scale=2)}")
    known_names(list(lives), structure.components, "component")
    given = {as_name(n): _distribution_of(law) if isinstance(law, Opinion) else law for n, law in lives.items()}
    found = {name: law for name in structure.components if isinstance(law := given.get(name), Distribution)}
    if missing := [name for name in structure.components if name not in found]:
        raise InputError(
            f"lives gives '{missing[0]}' no continuous law; give a KnownWeibull, "
            "or an object with logsf, logpdf and isf"
        )
    return found


def _distribution_of(opinion: Opinion) -> Distribution | None:
    return law_of(opinion).stated_as(Distribution)  # type: ignore[type-abstract]
