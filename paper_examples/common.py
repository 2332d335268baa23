"""What the scripts share: where the models are, and where figures go."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

HERE = Path(__file__).parent


def grid(rows, columns, **options):
    """A figure and its axes as a flat list."""
    size = (4.4 * columns + 1.5 * (columns == 1), 3.2 * rows + 0.3)
    figure, axes = plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False, **options)
    return figure, list(axes.flat)


def save(figure, name):
    """Write a figure to the folder named on the command line, or else to `figures/`."""
    folder = Path(sys.argv[1]) if sys.argv[1:] else HERE / "figures"
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / f"{name}.png", dpi=110)
    plt.close(figure)
    print(f"wrote {folder / name}.png")
