"""What a result says, by kind."""


def said(result):
    """The values of each statement, in their order."""
    return {fact.kind: fact.values for fact in result.facts}


def said_in(found):
    """The values of each statement in a command's JSON."""
    return {fact["kind"]: fact["values"] for fact in found["facts"]}
