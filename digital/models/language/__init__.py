"""What a model file may say, and how it is read."""
