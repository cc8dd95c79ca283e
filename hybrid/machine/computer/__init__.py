"""The 640's time: the SimPy clock, each task's place on it, and who runs when."""
