"""A patch in one discrete configuration, compiled to equations."""
