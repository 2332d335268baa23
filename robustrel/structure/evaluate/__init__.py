"""From a diagram and the laws of its pools to the probability that the system works.

A *pool* is units that may depend on each other, in *groups* of exchangeable ones. Different pools are independent. A
pool's *law* (L, B) gives, for a batch of B cases, the chance of each *outcome*: a number of working units for each
group. `routes` chooses between two exact ways to sum over all outcomes:

- the signature table, which `counting` makes and `contraction` sums;
- the diagram itself, which `steps` turns into a program of sparse products and `sweep` runs. `regroup` and `cheapest`
  look for a good variable order, and `lone` is a short cut where every pool is one unit.
"""
