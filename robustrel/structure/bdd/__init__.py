"""From a description to its binary decision diagram.

`diagram` is the result. `compiler` drives the work: `gates/` and `mesh/` simplify a description and propose variable
orders, `engine` runs the oxidd library on a budget, and `assembly` joins the independent parts. `cutsets`, `trends` and
`compose` derive further things from a diagram.
"""
