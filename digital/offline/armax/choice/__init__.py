"""The choice among structures."""
