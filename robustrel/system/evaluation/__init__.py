"""How a system is evaluated: its forecast for each prior, and the bounds that `System`'s methods give."""
