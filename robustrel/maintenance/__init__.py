"""Cost rates, decision rules, policies over time, simulation and fleets."""
