"""Released results that were wrong, by release, each with its reason.

A key is a command or call of the record and a pattern for the place in its answer. The tests of the
corrected results are beside the code that gives them.

These results of 21c7444 were wrong too, and have moved, but no record holds a case of them:

- `sil`, `sil_best_case` and the verdict on a mean are null for a period shorter than a test interval.
- `availability` judged the mean for a target with a time, and for one with no time where nothing is repaired.
- A timed target on a tree with repaired or tested events was judged at that instant alone.
- A running system with hidden failures was taken as seen working now. Its forecasts, costs and posteriors move.
- With repair and a history, the upper bound on an outage left the repair out. A target that it proves is now judged.
- With staggered tests, the longest interval could be a later crossing of the target, or lie beyond the period.
- With several uncertain types, the confidence in a mean was not taken under the worst prior.
- The confidence in a mean could err by some percent, unstated, where over 96 stretches between tests differed.
- Bounds over ranges of beta factors, coverages or alpha factors could miss an optimum inside the range.
- A test plan for a running unit of the `survival` law put its failures where they did not count.
- Beta quantiles were wrong for a huge second parameter.
- Open-PSA groups of one name lost a common cause, private members were taken for public ones, an xpointer's position
  counted like tags only, and a first test's instant had the value after it.
- `inspect_every = "best"` never chose no inspections, and a very long interval was integrated too coarsely.
- A fleet's waiting costs, picks and saving assumed that nobody acts on a failure during the period.
- With inspections, states of a large system could share a fingerprint, which moved the cost rate.
- Several MTBFs, or one with the shape 1, gave a mean life and not a mean rate.
- Over a wide range of repair times, the greatest number of outages could be missed.
- A sampled quantile or confidence could be taken just short of the worst prior, and be about 1% off.
- A cost, a warranty or a purchase was read as a life or a failure, where it was the only number or date left.
- Cancelled orders counted, and so did planned work that had no date of completion.
- The rows of other failure modes were left out of a mode's lives, or counted as its failures.
- Two-digit years could lie in the future, a word that starts like a month was one, and a removal in the future counted.
- A failure on the last day of the records was lost in a time zone behind UTC.
- The shape was checked against lives that a column, or a trend, shows not to be those of one law.
- A band at over 16,384 times could be wrong.
- The cut sets of a repaired block left out a unit that was under repair.

Where 21c7444 only enclosed the chance of a first outage, the bounds are now tighter, and more targets are decided.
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
