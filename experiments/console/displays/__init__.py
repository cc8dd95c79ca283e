"""What the console shows, as markup. None of it needs a browser or changes a run.

These are redrawn twenty times a second, which matplotlib is too slow for.
"""
