"""The 640's program, with the line that it is at."""

import functools
import inspect
import textwrap
from html import escape
from types import CodeType
from typing import Any

from experiments.console.live_run import LiveRun

_LINE_HEIGHT = 17


def listing_html(run: LiveRun, height: float) -> str:
    """Return as many lines of each task as fit, around its present one."""
    if not (programs := run.programs):
        return "<p>This patch runs with no program.</p>"
    is_shared = len(programs) > 1
    rows = max(1, int(height / _LINE_HEIGHT / len(programs)) - is_shared)
    blocks = []
    for name, steps in programs.items():
        blocks += [f"<h3>{escape(name)}</h3>"] * is_shared
        blocks.append(_excerpt(steps, rows, has_begun=run.session.now > 0))
    return "".join(blocks)


def _excerpt(steps: Any, rows: int, has_begun: bool) -> str:
    """Return a task's own lines. Under them is the line of any part that it has called."""
    if not (lines := _source(steps.gi_code)):
        return "<p>The program's source cannot be found.</p>"
    has_parts = rows > 2 and any("yield from" in line for line in lines)
    rows, present = rows - has_parts, _present(steps) if has_begun else None
    # A program's loop is at its end, so the excerpt stays still while that goes round.
    first = max(0, len(lines) - rows)
    if present is not None and present < first:
        first = max(0, first - rows * -(-(first - present) // rows))
    shown = list(enumerate(lines))[first : first + rows]
    items = (f"<li{' aria-current=step' * (n == present)}>{escape(line)}</li>" for n, line in shown)
    return f"<ol>{''.join(items)}</ol>{_called(steps) if has_parts and has_begun else ''}"


def _called(steps: Any) -> str:
    part = steps
    while inspect.isgenerator(part.gi_yieldfrom) and _source(part.gi_yieldfrom.gi_code):
        part = part.gi_yieldfrom
    if part is steps or (present := _present(part)) is None:
        return ""
    line = "".join(_source(part.gi_code)[present : present + 1]).strip()
    return f'<p class="called">in {escape(part.gi_code.co_name)}: {escape(line)}</p>'


def _present(steps: Any) -> int | None:
    frame = steps.gi_frame
    return None if frame is None else int(frame.f_lineno - steps.gi_code.co_firstlineno)


@functools.lru_cache(maxsize=64)
def _source(code: CodeType) -> list[str]:
    try:
        text = textwrap.dedent(inspect.getsource(code))
    except (OSError, SyntaxError):
        return []
    # Half the indentation leaves more of each line in view.
    return [line[(len(line) - len(line.lstrip(" "))) // 2 :] for line in text.splitlines()]
