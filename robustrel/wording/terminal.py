"""What is said about the output itself."""

from robustrel.wording.kinds import statement
from robustrel.wording.phrases import Names


@statement("guide")
def details_are_hidden() -> str:
    return "Add --details for more."


@statement("guide")
def files_written(*, files: Names) -> str:
    return f"Wrote {', '.join(files)}"


@statement("caution")
def letters_are_missing() -> str:
    return (
        "No installed font has all the letters of the names, so the plot shows boxes for some; an .svg file uses the "
        "viewer's fonts."
    )
