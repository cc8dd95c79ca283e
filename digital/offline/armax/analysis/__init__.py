"""What follows from a minimum: its errors, responses and checks."""
