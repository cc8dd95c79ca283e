"""A model's equations on the machine, in the steps that a programmer of the 690 would take.

`problem` states what is to be solved, and `exact` solves it digitally to learn how large each
signal gets. `scaling` chooses the scales, `terms` and `nonlinear` patch the expressions, `plan`
closes the loops, `program` runs them, and `result` sets the two solutions side by side.
"""
