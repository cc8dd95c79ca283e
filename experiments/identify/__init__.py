"""Identify any plant on the machine, by any method.

`plant` reads a model file, `design` chooses a test for it, and `setup` holds the test as the
settings leave it. `survey` solves that digitally to learn how large each signal gets, and `rig`
patches and samples the plant. Each of the `methods` adds its own circuits, and handles a sample.
"""
