"""The parts of the console. Each describes itself; none holds the state of a run."""
