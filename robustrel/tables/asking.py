"""Asking once. A reader stops at its first question; here it is tried again with the answer, until none is left."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Generic, TypeVar

from robustrel.core.errors import InputError
from robustrel.tables.ambiguity import AmbiguityError, Choice, OpenChoice, closing, with_remedies
from robustrel.tables.notes import Doubt, Transcript, announce, transcribed
from robustrel.tables.source import SourceTable

_Read = TypeVar("_Read")
_Options = Mapping[str, object]

_MOST_QUESTIONS = 10
_MOST_CELLS_TO_TRY_EACH = 20_000
_MOST_COLUMNS_SHOWN, _CELLS_SHOWN, _WIDEST = 24, 3, 24


def read_asking_once(read: Callable[[_Options], _Read], options: _Options) -> _Read:
    """What `read` gives with these options. Its refusal, or its last warning, ends with all the settings to paste."""
    inquiry, first = _Inquiry(read, options), Transcript({})
    inquiry.tables = first.tables
    try:
        with transcribed(first):
            found = read(options)
    except AmbiguityError as error:
        raise inquiry.refusal(error) from None
    except InputError:
        inquiry.announce(first.doubts, with_suggestion=False)  # they may explain the error
        raise
    inquiry.announce(first.doubts, with_suggestion=True)
    return found


class _Inquiry(Generic[_Read]):
    """Trial readings of the same tables, with further settings."""

    def __init__(self, read: Callable[[_Options], _Read], options: _Options) -> None:
        self._read, self._options = read, options
        self.tables: dict[Hashable, SourceTable] = {}

    def refusal(self, error: AmbiguityError) -> AmbiguityError:
        """The error with all that would be asked after it."""
        (first, *further), suggested = self._follow(OpenChoice(error.cause, error.choices), {})
        view = "\n".join(map(_view, self.tables.values()))
        return AmbiguityError(
            first.cause, *first.choices, further=further, view=view, suggested=suggested, ending=error.ending
        )

    def announce(self, doubts: Sequence[Doubt], *, with_suggestion: bool) -> None:
        """Give the warnings, of which the last ends with the likely settings."""
        doubts = [each._replace(choices=self._workable(each.choices, {}, "")) for each in _distinct(doubts)]
        doubts.sort(key=lambda each: each.is_likely and bool(each.choices))
        likely = _compatible(each.choices[0] for each in doubts if each.is_likely and each.choices and with_suggestion)
        for place, (fact, choices, _) in enumerate(doubts, 1):
            ending = ""
            if likely and place == len(doubts):
                further, suggested = (
                    self._follow(None, _made(likely, {})) if self._is_small else ([], _made(likely, {}))
                )
                new = [each for each in further if each.cause not in {doubt.fact.text for doubt in doubts}]
                ending = "".join(f"\nThen, {with_remedies(*each)}" for each in new)
                ending += "\n" + closing(suggested, several=len(likely) + len(new) > 1)
            announce(with_remedies(fact.text, choices), ending)

    def _follow(self, question: OpenChoice | None, made: _Options) -> tuple[list[OpenChoice], _Options]:
        """The questions that come up if the first choice is taken each time, and the settings that this makes."""
        asked: dict[str, OpenChoice] = {}
        while len(asked) < _MOST_QUESTIONS:
            if question:
                choices = self._workable(question.choices, made, question.cause)
                asked[question.cause] = question._replace(choices=choices)
                if not choices:
                    break
                made = _made(choices[:1], made)
            error, doubts = self._attempt(made)
            if isinstance(error, AmbiguityError):
                question = OpenChoice(error.cause, error.choices)
            elif error:
                question = OpenChoice(str(error), ())
            else:
                new = [each for each in _distinct(doubts) if each.choices and each.fact.text not in asked]
                if not (likely := [each for each in new if each.is_likely]):
                    # These keep their warning, since no suggestion would be more than a guess.
                    asked |= {
                        each.fact.text: OpenChoice(each.fact.text, self._workable(each.choices, made, ""))
                        for each in new
                    }
                    break
                question = OpenChoice(likely[0].fact.text, likely[0].choices)
            if question.cause in asked:
                break
        return list(asked.values()), made

    def _workable(self, choices: Sequence[Choice], made: _Options, cause: str) -> list[Choice]:
        """The choices with which short tables are read, or get to another question; all of them, if none does."""

        def works(choice: Choice) -> bool:
            error = self._attempt(_made([choice], made))[0]
            return error is None or (isinstance(error, AmbiguityError) and error.cause != cause and bool(error.choices))

        return (list(filter(works, choices)) if self._is_small else []) or list(choices)

    @property
    def _is_small(self) -> bool:
        return sum(len(table) * len(table.columns) for table in self.tables.values()) <= _MOST_CELLS_TO_TRY_EACH

    def _attempt(self, made: _Options) -> tuple[InputError | None, list[Doubt]]:
        trial = Transcript(self.tables, is_trial=True)
        try:
            with transcribed(trial):
                self._read(Choice("", [], more=made).added_to(self._options))  # type: ignore[arg-type]
        except InputError as error:
            return error, trial.doubts
        return None, trial.doubts


def _made(choices: Iterable[Choice], before: _Options) -> _Options:
    for choice in choices:
        before = choice.added_to(before)
    return before


def _compatible(choices: Iterable[Choice]) -> list[Choice]:
    """The choices, without any that would put another column in a role that an earlier one has filled."""
    kept: list[Choice] = []
    for choice in choices:
        names_a_column = choice.key != "ignore" and isinstance(choice.value, str)
        if not (names_a_column and any(each.key == choice.key and each.value != choice.value for each in kept)):
            kept.append(choice)
    return kept


def _distinct(doubts: Iterable[Doubt]) -> list[Doubt]:
    return list({each.fact.text: each for each in doubts}.values())


def _view(table: SourceTable) -> str:
    """A table's columns, each with its first few values."""

    def short(text: str) -> str:
        plain = " ".join(text.split())
        return plain if len(plain) <= _WIDEST else plain[: _WIDEST - len("...")] + "..."

    headings = [short(heading) for heading in table.headings[:_MOST_COLUMNS_SHOWN]]
    width, lines = max(map(len, headings), default=0), [f"The columns of {table.name}:"]
    for heading, column in zip(headings, table.columns, strict=False):
        cells = list(dict.fromkeys(column.sample))
        shown = [*map(short, cells[:_CELLS_SHOWN]), *(["..."] if cells[_CELLS_SHOWN:] else [])]
        lines.append(f"  {heading:{width}}  {' | '.join(shown) or '(empty)'}")
    if others := len(table.headings) - len(headings):
        lines.append(f"  and {others:,} more")
    return "\n".join(lines)
