"""Moving the state through time, up to the next guard that turns positive."""
