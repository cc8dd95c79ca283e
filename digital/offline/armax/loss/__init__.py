"""The loss of one structure on one record, and its derivatives."""
