"""Numerical methods that know nothing of systems. Most work on a whole batch of problems at once.

`search` finds global minima over a box, of the functions that `objective` describes, with `polish` for the last digits
and `budget` for coordinates that have a fixed sum. `quadrature` and `gauss` integrate, and `roots` solves equations.
`binomial` and `exposure` keep tiny probabilities accurate.
"""
