"""Identification in closed loop: a controller holds the plant, and the method runs behind it.

    set point ──► controller ──► u ──► plant ──┬──► y
                      ▲                        │
                      └────────────────────────┘

`working_point` finds where the plant can rest, `tuning` a `pid` that holds it there, and `design` a
test for that loop. `solver` stands in for the digital solver, so that the survey and the checks of
an open loop serve here too. `methods` has what feedback changes for each, and `tasks` the run.
"""
