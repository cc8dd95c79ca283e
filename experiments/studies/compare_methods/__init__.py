"""Which method to choose for a plant, at what rate, and at what cost."""
