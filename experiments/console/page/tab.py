"""One tab's machine, and the loop that runs it and shows it.

The bench works in a thread, so the server answers whatever a user's program does. The loop waits
for that thread, so the bench has one user at a time and needs no lock.
"""

import asyncio
import gc
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from nicegui import background_tasks, ui

from experiments.console import link
from experiments.console.bench import Bench
from experiments.console.live_run import explain
from experiments.console.menu import Choice, is_edited, read_again
from experiments.console.page.view import View
from experiments.console.page.widgets import Action

_FRAME_SECONDS = 0.05
_MACHINE_SECONDS = 0.035  # of a frame, at most; drawing takes the rest
_WORK_SECONDS = 0.06  # for the two together
_PATIENCE_SECONDS = 2.0  # with a browser that has not taken the last frame
_FILE_SECONDS = 0.5  # between looks at the files of a user


class Tab:
    """Builds the page for the client that is asking, and serves it until that has gone."""

    def __init__(self, menu: dict[str, Choice], query: Mapping[str, str]) -> None:
        self._menu = menu
        self._client = ui.context.client
        self._actions: list[Action] = []
        self._files: list[tuple[bytes, str]] = []
        self._trouble = ""
        self._drawing = 0.0  # the seconds that the last frame took
        self._wake = asyncio.Event()
        self._view = View(menu, self._act, self._download)
        ui.on("goodbye", self._close, [])
        self._client.on_delete(self._wake.set)
        self._is_open = True
        loop = background_tasks.create(self._serve(query), name="console tab")
        loop.add_done_callback(lambda _: gc.collect())  # a machine is large, and full of cycles

    def _act(self, action: Action) -> None:
        self._actions.append(action)
        self._wake.set()

    def _download(self, make: Callable[[Bench], tuple[bytes, str]]) -> None:
        self._view.show_busy()
        self._act(lambda bench: self._files.append(make(bench)))

    def _close(self) -> None:
        self._is_open = False
        self._wake.set()

    async def _serve(self, query: Mapping[str, str]) -> None:
        client = self._client
        await client.connected()
        if client.is_deleted:
            return
        try:
            bench = await asyncio.to_thread(self._open, query)
        except (Exception, SystemExit) as error:
            self._view.tell(explain(error))
            return
        taken: asyncio.Task[None] | None = None
        while self._is_open and not client.is_deleted:
            began = time.perf_counter()
            self._wake.clear()
            actions, self._actions = self._actions, []
            await asyncio.to_thread(self._work, bench, actions)
            if taken:
                await taken
            if client.is_deleted:
                break
            self._view.send_pictures()
            if not self._actions:  # or this frame would put a control back where it was
                self._show(bench)
            taken = asyncio.create_task(self._browser_has_caught_up())
            await self._rest(bench, until=began + _FRAME_SECONDS)

    async def _rest(self, bench: Bench, until: float) -> None:
        """Wait for the next frame. With the clock stopped, wait for an action or an edited file."""
        while True:
            rest = _FILE_SECONDS if bench.choice.files else None
            rest = max(0.001, until - time.perf_counter()) if bench.is_running else rest
            with suppress(TimeoutError):
                await asyncio.wait_for(self._wake.wait(), rest)
            if bench.is_running or self._wake.is_set() or self._is_behind(bench):
                return

    def _open(self, query: Mapping[str, str]) -> Bench:
        choice, problems = link.choice_of(self._menu, query)
        bench = Bench(read_again(self._menu, choice.key))
        link.follow(bench, query, problems)
        return bench

    def _is_behind(self, bench: Bench) -> bool:
        latest = self._menu[bench.choice.key]
        return latest is not bench.choice or is_edited(latest)

    def _follow_files(self, bench: Bench) -> None:
        if self._is_behind(bench):
            choice = read_again(self._menu, bench.choice.key)
            try:
                if choice.lesson is not bench.choice.lesson:
                    bench.take_up(choice)
            finally:
                bench.choice = choice

    def _work(self, bench: Bench, actions: list[Action]) -> None:
        if actions:
            self._trouble = ""
        for action in (*actions, self._follow_files, self._tick, self._draw):
            try:
                action(bench)
            except (Exception, SystemExit) as error:
                self._trouble = explain(error)

    def _tick(self, bench: Bench) -> None:
        """Where drawing is slow, the machine gives way, so that the frames keep coming."""
        left = _WORK_SECONDS - self._drawing
        bench.tick(min(max(left, _MACHINE_SECONDS / 3), _MACHINE_SECONDS))

    def _draw(self, bench: Bench) -> None:
        began = time.perf_counter()
        self._view.draw(bench)
        self._drawing = time.perf_counter() - began

    def _show(self, bench: Bench) -> None:
        with self._client:
            self._view.refresh(bench)
            self._view.tell(self._trouble, bench.run.failure, bench.choice.trouble)
            while self._files:
                ui.download.content(*self._files.pop(0))

    async def _browser_has_caught_up(self) -> None:
        """Frames sent faster than they are shown would queue up before the operator's buttons."""
        with suppress(TimeoutError):
            await self._client.run_javascript("0", timeout=_PATIENCE_SECONDS)
