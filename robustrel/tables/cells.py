"""A column of cells, and the forms in which their texts are compared."""

import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustrel.core.arrays import Bools, Floats, Ints
from robustrel.wording.table_notes import quoted

JOINT = "\0"
"""What stands between the cells of a `Column`."""
MISSING = frozenset({"na", "n/a", "nan", "null", "none", "-", "–", "—", "*", "."})
"""What programs and people write in a cell that has no value."""

_SAMPLE = 500  # cells
_LONGEST_SHOWN = 60  # characters
_BRACKETS = re.compile(r"\([^()]*\)|\[[^][]*\]")
_FIGURE = re.compile(r"[-+−<>]?\s*[.,]?\d[\d\s.,:/'’+*-]*(?:[a-zA-Z][\d:.+Z-]*)?")


@dataclass(frozen=True, eq=False)
class Column:
    """Trimmed texts, joined into one string: a list would take fifty bytes more for each cell.

    A workbook or data frame also has true numbers, which no decimal mark can make ambiguous. They are in
    `values`, which is NaN elsewhere, and their text is empty.
    """

    joined: str
    size: int
    values: Floats | None = None

    def written(self, limit: int | None = None) -> list[str]:
        """The texts of the first cells, empty for true numbers."""
        if limit is None or limit >= self.size:
            return self.joined.split(JOINT) if self.size else []
        return self.joined.split(JOINT, limit)[:limit]

    def texts(self, limit: int | None = None) -> list[str]:
        """The first `limit` cells, or all, as text; true numbers are written out."""
        texts = self.written(limit)
        if self.values is None:
            return texts
        return [text or number_text(value) for text, value in zip(texts, self.values[:limit].tolist(), strict=True)]

    def ends(self, each: int) -> "Column":
        """A column of the first `each` cells and the last `each`, or this one if it has no more than those."""
        if self.size <= 2 * each:
            return self
        texts = self.written(each) + self.joined.rsplit(JOINT, each)[1:]
        values = None if self.values is None else np.concatenate([self.values[:each], self.values[-each:]])
        return Column(JOINT.join(texts), 2 * each, values)

    def take(self, chosen: Bools) -> "Column":
        """A column of some of the cells."""
        texts = list(itertools.compress(self.written(), chosen.tolist()))
        return Column(JOINT.join(texts), len(texts), None if self.values is None else self.values[chosen])

    def text(self, index: int) -> str:
        """One cell as text, cut short for a message."""
        return shortened(self.texts(index + 1)[index])

    @cached_property
    def sample(self) -> list[str]:
        """The first cells that are not empty."""
        filled = [text for text in self.texts(_SAMPLE) if text]
        return filled or [text for text in self.texts() if text][:_SAMPLE]

    @cached_property
    def labels(self) -> tuple[list[str], Ints]:
        """The distinct texts, and each cell's place among them."""
        if self.values is not None and not self.joined.strip(JOINT):
            distinct, inverse = np.unique(self.values, return_inverse=True)
            return list(map(number_text, distinct.tolist())), inverse
        texts = self.texts()
        places: defaultdict[str, int] = defaultdict(itertools.count().__next__)  # numbers each new text in one pass
        found = np.fromiter(map(places.__getitem__, texts), np.intp, self.size)
        return list(places), found


def number_text(value: float) -> str:
    """A true number as a cell shows it; empty for NaN."""
    return repr(value).removesuffix(".0") if value == value else ""


def shortened(text: str) -> str:
    """At most a line's worth of a text."""
    return text if len(text) <= _LONGEST_SHOWN else text[: _LONGEST_SHOWN - len("...")] + "..."


def listing(names: Collection[str]) -> str:
    """Some names in quotes, for an error."""
    return quoted(names)


def is_figure(text: str) -> bool:
    """Whether a cell looks like a number or a date in digits, however badly typed."""
    return bool(_FIGURE.fullmatch(text))


def folded(text: str) -> str:
    """A label without the differences that typing makes: case, width, spacing and a closing full stop."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")


def unaccented(text: str) -> str:
    """The text without the accents that typists and exports often drop."""
    if text.isascii():
        return text
    return "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))


def duration_text(seconds: float) -> str:
    """A span of time as a cell shows it, such as 410:00:00."""
    whole, micro = divmod(round(abs(seconds) * 1e6), 10**6)
    fraction = f".{micro:06d}" if micro else ""
    sign = "-" if seconds < 0 else ""
    return f"{sign}{whole // 3600}:{whole // 60 % 60:02d}:{whole % 60:02d}{fraction}"


def heading_words(heading: str) -> list[str]:
    """The words of a heading in lower case, without accents and bracketed units."""
    plain = _BRACKETS.sub(" ", unaccented(heading[:200]))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", plain)  # "failureTime" has two words
    return re.findall(r"[^\W_]+", spaced.casefold())


def heading_key(heading: str) -> str:
    """A heading without case, spaces, punctuation and bracketed units."""
    return "".join(heading_words(heading))
