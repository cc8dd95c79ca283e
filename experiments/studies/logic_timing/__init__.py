"""What read delay, jitter, skew and computing time do to the estimates."""
