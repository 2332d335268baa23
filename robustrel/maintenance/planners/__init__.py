"""Each criterion and rule as a planner behind one interface.

`protocol` has that interface, and `choice` is the one place that picks a planner. `cycle` and `long_run` put the
numerics of the folders `one_cycle/` and `long_run/` behind it, and choose the words for their answers.
"""
