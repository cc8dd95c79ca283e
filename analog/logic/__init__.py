"""The parallel logic at run time. Only edges that change something are events."""
