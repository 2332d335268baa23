"""Systems whose units are repaired or tested: how much of the time they are down, and how often.

`forecast` gives the unavailability and the frequency of outages under given priors. `band` bounds the first at given
times, `averages` integrates both over a period, and `no_outage` encloses the chance of any outage.
"""
