"""What only the command line says."""

from robustrel.wording.kinds import statement
from robustrel.wording.phrases import Names


@statement("guide")
def details_are_hidden() -> str:
    return "Add --details for more."


@statement("guide")
def files_written(*, files: Names) -> str:
    return f"Wrote {', '.join(files)}"
