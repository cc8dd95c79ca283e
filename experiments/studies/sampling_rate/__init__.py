"""How often to sample a continuous plant."""
