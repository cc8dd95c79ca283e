"""Studies: many runs of the machine that answer one question, with theory beside them."""
