"""The general route: a measure is worked out for known parameters, and then mixed over the posterior.

It takes the systems whose pools cannot each be summed up on their own, as when the first outage hangs on whether the
repairs of different types overlap.

| step | file |
| --- | --- |
| a module in series, as independent events | `module` |
| its outage for known parameters, exactly | `states`, `chain` |
| the same by simulation | `paths`, `runs`, `simulation` |
| mixing by a rule on a lattice of rates, which is exact | `belief`, `lattice` |
| mixing by draws, on a surface fitted to a few hundred solutions | `surface`, `proxies`, `cluster` |
| the forecast of the first outage that questions meet | `ties`, `forecast` |
| the availability with a standby block of several types | `mixed_standby` |

A solver gives a module's *hazard*, `-log` of the chance of no outage. Those of modules in series add up.
"""
