"""The ways down to a minimum of the loss."""
