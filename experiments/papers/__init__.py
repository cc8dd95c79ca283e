"""What the five papers print, recomputed: the work of `hybrid reproduce`.

Every module here, in sub-packages too, that defines `PAPER` is found by itself:

- `PAPER`: the name on the command line. Several modules may share one.
- `checks() -> list[Check]`: each printed figure beside ours.
- `figures()`, optional: (caption, matplotlib figure) pairs for the report. It is called after
  `checks()`, so the two can share a cached result.

`check` has the rules that decide agreement. Data that the papers print are in `data/`.
"""
