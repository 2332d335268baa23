"""Released results that were wrong, by release, each with its reason.

A key is a command or call of the record and a pattern for the place in its answer. The tests of the
corrected results are beside the code that gives them.
"""

_WRONG_IN_21C7444 = {
    ("decide van.toml --inspect-every *", "/json/triggers*"): (
        "With inspections, failures that make no further unit critical were missing from the rule."
    ),
}

_WRONG_IN_8B811FF = {
    ("simulate *", "/json/*_se/*"): "Standard errors were rounded to two digits.",
    ("rr.simulate(*", "/to_dict()/*_se/*"): "The same, in Python.",
}

CORRECTED = {"8b811ff": _WRONG_IN_8B811FF | _WRONG_IN_21C7444, "21c7444": _WRONG_IN_21C7444}
