"""Linear systems: difference equations, sampling, state space and the bound on their accuracy."""
