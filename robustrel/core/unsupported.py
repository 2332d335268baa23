"""What is left to other tools, known by the words that a key for it would have."""

import re

from robustrel.core.spelling import words_of

_TOPICS = {
    r"crews?|queu(e|es|e?ing)|repair ?(m[ae]n|persons?|ers?|teams?|priority|resources?|channels?)|technicians?|fitters?"
    r"|mechanics|maintainers?|(maintenance|service) (teams?|resources?)|staff|manpower|workforce": (
        "queues for repair crews are not supported: every repair starts as soon as its failure is known"
    ),
    r"throughputs?|capacity|capacities|production|flows?|flowrate|derat(ed|ing)|buffers?": (
        "throughput is not supported: a component works or has failed. If two of three units carry the load, use a vote"
    ),
    r"phase[sd]?|multiphase|mission (profiles?|stages?|segments?)": (
        "phased missions are not supported: one structure holds at all times"
    ),
    r"covariates?|covariables?|regress(ion|ors?)|predictors?|explanatory|cox|proportional hazards?|hazard ratios?|aft"
    r"|accelerat(ed|ion)|arrhenius|activation energy|stress(es)?|temperatures?|humidity": (
        "regression on covariates is not supported: give each set of conditions a type of its own"
    ),
    r"(re)?stock(s|ing|outs?)?|inventory|inventories|spares?|reorder|order quantity|holding costs?|lead times?": (
        "stock optimisation is not supported: `robustrel fleet` says how many spares a period needs, and an installed "
        "spare goes in a standby block"
    ),
    r"imperfect(?! (proof|tests?|testing|inspections?|coverage|switch\w*)\b)|kijima|grp|(virtual|effective) age"
    r"|age (reduction|factor)|rejuvenation|restoration(?! times?\b)|(improvement|renewal) factor"
    r"|(repair|maintenance|pm) (effectiveness|efficiency|quality|factor|degree)|partial repairs?": (
        'imperfect repair, between "as new" and "as old", is not supported'
    ),
    r"overhauls?|overhauled|refurbish\w*": (
        "overhauls of single components are not supported. One that has made a unit as new goes under replaced in "
        "[state], and `robustrel decide` says when to renew the system"
    ),
}


def unsupported(key: str) -> str:
    """Return "; ... is not supported" if the key is about such a thing, or else nothing."""
    words = " ".join(words_of(key))
    return next((f"; {said}" for pattern, said in _TOPICS.items() if re.search(rf"\b(?:{pattern})\b", words)), "")
