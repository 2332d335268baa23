"""The answers with which a report opens: their order, and their wording for a reader who knows no statistics."""

import re
from collections.abc import Callable, Sequence

from robustrel.report.parts import Answer, PageSection, opens_the_page
from robustrel.results.statement import Statement
from robustrel.wording.report import QUESTIONS

DOUBT = QUESTIONS["caution"]
TARGET = "Is the target met?"
PLAN = "How much testing would show it?"
ACTION = "What should be done?"
SAVING = "What does that save?"
SPARES = "What is at risk, and how many spares are needed?"
DOWNTIME = "How much is it down?"
RECORDS = "What do the records say?"
RELIABILITY = "How reliable is it?"
CONFLICT = "Does anything contradict the expert?"
ASSUMED = "What was assumed?"
CHANGES = "What would change the answer?"

# A result's sentence that starts like this answers another question than its section's. Any other stays where it is.
_MOVES = {
    SAVING: r"In the long run(, running to failure| the best rule| an asset) costs|Those figures|Inspecting every "
    r"|(At the (dear|cheap) end it|It) (saves|costs) ",
    ASSUMED: r"Assumed: |Each prior's mean rates|(A failure on demand is|Failures are) taken to|The period starts with"
    r"|The tree (is non-coherent|has events)",
    CHANGES: r"Every prior in the set agrees|The priors' own|The risk is driven",
    CONFLICT: r".* \((strong|moderate) conflict\)",
}

# Whole phrases only, so that the user's own names are left alone.
_PHRASES: tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...] = (
    (r"^Assumed: (.)", lambda found: found[1].upper()),
    (r"undecided, being met under some priors only", "met on some readings of the inputs and missed on others"),
    (r"met under no prior", "missed on every reading of the inputs"),
    (r"under (every|any|some|the worst|the best) prior(s?)\b", r"on \1 reading\2 of the inputs"),
    (r"the best prior reaches", "the best reading reaches"),
    (r"^Every prior in the set agrees", "All readings of the inputs agree"),
    (r"^The priors disagree", "Readings of the inputs disagree"),
    (r"^The priors' own", "Over the readings of the inputs, the"),
    (r"their own best delays", "their best times to replace"),
    (r"the minimax rule decides", "this advice guards against the worst of them"),
    (r"the minimin rule decides", "this advice counts on the best of them"),
    (r"the regret rule decides", "this advice loses least against knowing which is right"),
    (r"lowers? the worst regret", lambda found: f"{found[0].split()[0]} the most that hindsight could save"),
    (r"^The one-cycle cost rate is infinite", "The cost per unit of time of a single life is infinite"),
    (r"The renewal criterion stays finite", "With --criterion renewal it stays finite"),
    (r"^The best delay still follows from where the rate", "The time to replace still follows from where that cost"),
    (r"Only the criterion, which divides", "Only this way of costing, which divides"),
    (r"Both criteria count from start-up", "This way of costing counts from start-up"),
    (
        r"The one-cycle criterion can favour it(.*) with renewal",
        r"This way of costing can favour it\1 with --criterion renewal",
    ),
    (
        r"^The \S+ criterion does not discount; only the long-run criterion",
        "These costs are not discounted; only --criterion long-run",
    ),
    (r"the (worst-case |best-case )?cost rate\b", r"the \1running cost"),
    (r"^Each prior's mean rates are taken as true", "The costs take the estimated failure rates as true"),
    (
        r"the long-run criterion, which looks only ahead, advises otherwise for",
        "counting only the costs still to come gives other advice for",
    ),
    (
        r"^The long-run criterion, which looks only ahead, advises otherwise",
        "Counting only the costs still to come (--criterion long-run), and not one life from start-up, "
        "gives other advice",
    ),
    (
        r"^No criterion is stated, so this answer is for one cycle",
        "No criterion is stated, so this advice is for one life",
    ),
    (r"In the long run the best rule costs", "In the long run, replacing in this way costs"),
    (r"^At the dear end it", "On the costliest reading of the inputs it"),
    (r"^At the cheap end it", "On the cheapest reading it"),
    (r"the best fixed age,", "replacing at the best fixed age,"),
    (r"^The budget of (\S+) replaces \d+ for ([\d.,e+]*\d)", r"That spends \2 of the budget of \1"),
    (r"^Marked replace but not picked: (\d+)\.", r"Also due, but not picked: \1."),
    (
        r"^Replacing the working picks now, not a period later,",
        "Replacing the picks that still work now, and not at the next evaluation,",
    ),
    (r"its confidence is", "the confidence reached is"),
    (r"the limit shown at ([\d.]+%) is", r"the lowest limit that can be claimed with \1 confidence is"),
    (r"the limit shown at that confidence", "the lowest limit that can be claimed with that confidence"),
    (r"the limit shown stays", "the lowest limit that can be claimed stays"),
    (
        r"The (confidence|limit shown) is sampled, with a (relative )?standard error of",
        "That comes from a simulation, whose typical error is",
    ),
    (r"The central (\S+) range of their number is", r"With the same probability, their number is"),
    (
        r"^The tree has events that are repaired, tested or given by formulas, so this is",
        "Events of the tree are repaired, tested or given by formulas, so the answer is",
    ),
    (r"narrow the band at", "narrow the range of the chance of failure at"),
    (r"^Reliability is the probability of no outage, exactly\.", "A failure here is any outage, however short."),
    (r" `availability` tells how long the system is down\.", ""),
    (r"^The tree is non-coherent, so this is", "In this tree a failure can also end the top event, so the answer is"),
    (r"PFDavg is", "the average chance of failing on demand (PFDavg) is"),
)


def opening(sections: Sequence[PageSection]) -> list[Answer]:
    """What the sections say, gathered by question and put in plain words."""
    said: dict[str, dict[str, str | Statement]] = {}
    alarming = set()
    for fact in (fact for section in sections for fact in section.facts if opens_the_page(fact)):
        said.setdefault(QUESTIONS[fact.topic], {})[fact.text] = fact
        alarming |= {QUESTIONS[fact.topic]} if fact.is_alarming else set()
    answers = [each for section in sections for each in (section.answer, *section.more) if each]
    for answer in sorted(answers, key=lambda each: each.question != ASSUMED):
        alarming |= {answer.question} if answer.alarming else set()
        for sentence in map(str, answer.sentences):
            question = next((to for to, start in _MOVES.items() if re.match(start, sentence)), answer.question)
            alarming |= {question} if question == CONFLICT != answer.question else set()
            said.setdefault(question, {})[plain_words(sentence)] = plain_words(sentence)
    order = [*QUESTIONS.values()]
    ranked = sorted(said, key=lambda question: order.index(question if question in order else ACTION))
    return [Answer(question, list(said[question].values()), question in alarming) for question in ranked]


def plain_words(sentence: str) -> str:
    """A result's sentence without the terms of the method. Its numbers stay as they are."""
    for phrase, plain in _PHRASES:
        sentence = re.sub(phrase, plain, sentence)
    return sentence


def verdict_answer(verdict: object, sentences: list[str]) -> Answer:
    """The sentences on a target, led by the verdict in a word."""
    word = {"met": "Yes. ", "not met": "No. ", "undecided": "Not for certain. "}.get(str(verdict), "")
    if "could change the verdict" in sentences[0]:
        word = "Too close to call. "
    return Answer(TARGET, [word + sentences[0], *sentences[1:]], word != "Yes. ")
