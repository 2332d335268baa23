"""The package's errors and warnings."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from robustrel.core.spelling import likely_meant


class RobustrelError(Exception):
    """Base of every error that the package raises on purpose."""


class InputError(RobustrelError, ValueError):
    """A model, file or argument is wrong; the message names the cause and the remedy."""


class TooLargeError(InputError):
    """The input is past a stated size limit."""


class RobustrelWarning(UserWarning):
    """Base of every warning that the package gives."""


class PriorDataConflictWarning(RobustrelWarning):
    """Observed lives strongly contradict the expert."""


class ShapeWarning(RobustrelWarning):
    """Life data reject the assumed Weibull shape."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return "; did you mean 'x'?" if the word is a likely slip for a known one, or else nothing."""
    meant = likely_meant(word, known)
    return "" if meant is None else f"; did you mean '{meant}'?"


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place`, such as a file or a key, in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}" if place else str(error)) from None
