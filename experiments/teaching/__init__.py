"""The experiments that only the console offers.

`hybrid run` finds them by name, so that a repeat command holds no path. `hybrid list` omits them.
"""
