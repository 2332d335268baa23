"""The one-cycle and renewal criteria, which choose the delay with the least cost rate for the present cycle.

`pricing` gives the cost rates of known reliability curves, and `rate_bounds` their range over the prior sets. `optimum`
chooses the delay under a decision rule. `screen` spares a simulation most of those decisions.
"""
