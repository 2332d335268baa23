"""The long-run criterion: when to replace a system so that the cost per unit of time is least over many renewals.

For known hazards this is optimal stopping. There is a least cost rate g*, and it pays to keep a system for as long as
running it costs less than g* per unit of time. Each prior is turned into known hazards by plugging in its posterior
mean rates, and the priors are then searched for the one that decides.

- `design`, `kinds`, `events`: the structure and its hazards. `census`, `diagram`: its working states.
- `stopping`: g* under one prior, from the solver that suits: `threshold`, `periods`, `backward` or `unwatched`.
- `timing`: the search over the priors. `policy`: the waits on the user's terms; `outlook` and `triggers` add to it.
- `assets`, `waiting`, `demand`: fleets. `study`: simulated lives. `surface`: a quick stand-in for g* in both.

All modules use these terms:

    c_p, c_c, c_i   the costs of a planned replacement, a failure and an inspection; Δ = c_c - c_p
    r               the discount rate
    critical        of a working component: its failure would fail the system. h is the total hazard of those.
    kind            components that share one hazard curve
    point           a prior, as coordinates from 0 to 1 in the prior sets
    rates           the parameters of all kinds' hazards under one prior
    case            a system as it stands: the age of each unit, and which are down
    n, B, S, T      in array shapes: components, the batch of priors or cases, states, and times
"""
