"""Physical models: their files, their solutions, and the fit of their parameters to data."""
