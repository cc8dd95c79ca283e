"""`simulate`: a model file run on the machine, beside its digital solution."""
