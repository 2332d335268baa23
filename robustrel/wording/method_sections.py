"""What the report adds to its sections on records, barriers and shocks."""

from robustrel.wording.kinds import statement


@statement("caution")
def computation_gave_a_warning(*, warning: str) -> str:
    """A warning that no result holds, such as that a search had not settled."""
    return f"{warning[:1].upper()}{warning[1:].removesuffix('.')}."
