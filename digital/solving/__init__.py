"""A model's digital solution through the runs of a record."""
