"""What only the command line says."""

from robustrel.wording.kinds import statement


@statement("guide")
def details_are_hidden() -> str:
    return "Add --details for more."
