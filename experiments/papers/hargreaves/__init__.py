"""Hargreaves' thesis: the hybrid runs of §4.1 and §4.2.1, and Tables 1 to 6."""

SOURCE = "Hargreaves 1973"

#: The cost model rests on one documented time and on assumed figures, so times agree only roughly.
TIME_TOLERANCE = 0.25
TIME_RULE = "25 %, since most of the machine's times are assumed"
