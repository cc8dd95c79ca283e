"""Identification in closed loop: a controller holds the plant, and the method runs behind it.

    set point ──► controller ──► u ──► plant ──┬──► y
                      ▲                        │
                      └────────────────────────┘

`design` picks a loop: `working_point` finds where the plant can rest, `tuning` a `pid` to hold it
there, and `excitation` a set point. `solver` stands in for the digital solver, so the checks of an
open loop serve here too. `methods` has what feedback changes for each, and `tasks` is the run.
"""
