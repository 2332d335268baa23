"""Which known name a wrong one is a likely slip for."""

import re
from collections.abc import Iterable

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W\d_]+")
_LENGTH_FOR_ONE_SLIP = 3  # letters from which a word with one slip is still recognisable
_LENGTH_FOR_TWO_SLIPS = 8
_LEAST_STEM = 4  # letters that a shortened name must keep


def words_of(name: str) -> list[str]:
    """The words in lower case, however they are joined: `meanLife`, `Mean life` and `mean_life` have the same."""
    return [word.casefold() for word in _WORD.findall(name)]


def likely_meant(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` is a mistyped, reordered or shortened form of, if there is one."""
    words = words_of(name)
    if not (letters := "".join(words)):
        return None
    slips_from = {}  # for each known name that `name` may be a slip for, how many slips that takes
    completions = []
    for other in dict.fromkeys(known):
        other_words = words_of(other)
        other_letters = "".join(other_words)
        if sorted(other_words) == sorted(words):
            slips_from[other] = 0 if other_words == words else 1
        elif (slips := _slips(words, other_words)) is not None:
            slips_from[other] = slips
        elif _is_stem(letters, other_letters) or other.endswith(f".{name}"):
            completions.append(other)
    if slips_from:
        return min(slips_from, key=lambda other: (slips_from[other], other.casefold() != name.casefold()))
    return completions[0] if len(completions) == 1 else None


def _is_stem(letters: str, whole: str) -> bool:
    """Whether `letters` are the start of `whole`, and at least half of it."""
    return len(letters) >= max(_LEAST_STEM, len(whole) / 2) and whole.startswith(letters)


def _slips(words: list[str], meant: list[str]) -> int | None:
    """How many slips of the finger lead from one to the other, or None if more than are likely.

    Two in one short word make another word, as from `mean_life` to `mean_time`. So does a prefix, as in `uncensored`.
    """
    first, second = "".join(words), "".join(meant)
    length = max(len(first), len(second))
    if first == second:
        return 0
    # In a shorter name only a doubled letter or a swap is a slip: `C5` is no more `C1` than `C2`.
    if (length >= _LENGTH_FOR_ONE_SLIP or set(first) == set(second)) and _is_within(first, second, 1):
        return 1
    if length < _LENGTH_FOR_TWO_SLIPS or first[:1] != second[:1] or not _is_within(first, second, 2):
        return None
    if len(words) == len(meant):
        pairs = zip(words, meant, strict=True)
        if not all(max(map(len, pair)) >= _LENGTH_FOR_TWO_SLIPS or _is_within(*pair, 1) for pair in pairs):
            return None
    return 2


def _is_within(first: str, second: str, slips: int) -> bool:
    """Whether so many letters added, dropped, changed or swapped with the next can turn one into the other."""
    if first == second:
        return True
    if not slips or abs(len(first) - len(second)) > slips:
        return False
    first_difference = next((place for place, (a, b) in enumerate(zip(first, second, strict=False)) if a != b), None)
    if first_difference is None:
        return True  # one is the start of the other
    first, second = first[first_difference:], second[first_difference:]
    # What is left to match if the first letter was added, dropped or changed, or else swapped with the second.
    rests = [(first[1:], second), (first, second[1:]), (first[1:], second[1:])]
    if first[:2] == second[1::-1]:
        rests.append((first[2:], second[2:]))
    return any(_is_within(*rest, slips - 1) for rest in rests)
