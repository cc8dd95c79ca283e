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

from experiments.console.bench import Bench
from experiments.console.live_run import LiveRun, explain
from experiments.console.menu import Choice
from experiments.console.page.view import View
from experiments.console.page.widgets import Action

_FRAME_SECONDS = 0.05
_MACHINE_SECONDS = 0.035  # of a frame, at most; drawing takes the rest
_PATIENCE_SECONDS = 2.0  # with a browser that has not taken the last frame


class Tab:
    """Builds the page for the client that is asking, and serves it until that has gone."""

    def __init__(self, menu: Mapping[str, Choice], choice: Choice) -> None:
        self._client = ui.context.client
        self._actions: list[Action] = []
        self._files: list[tuple[bytes, str]] = []
        self._trouble = ""
        self._wake = asyncio.Event()
        self._view = View(menu, self._act, self._download)
        ui.on("goodbye", self._close, [])
        self._client.on_delete(self._wake.set)
        self._is_open = True
        loop = background_tasks.create(self._serve(choice), name="console tab")
        loop.add_done_callback(lambda _: gc.collect())  # a machine is large, and full of cycles

    def _act(self, action: Action) -> None:
        self._actions.append(action)
        self._wake.set()

    def _download(self, make: Callable[[LiveRun], tuple[bytes, str]]) -> None:
        self._view.tell("Preparing the file…")
        self._act(lambda bench: self._files.append(make(bench.run)))

    def _close(self) -> None:
        self._is_open = False
        self._wake.set()

    async def _serve(self, choice: Choice) -> None:
        client = self._client
        await client.connected()
        if client.is_deleted:
            return
        try:
            bench = await asyncio.to_thread(Bench, choice)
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
            with suppress(TimeoutError):
                rest = max(0.001, began + _FRAME_SECONDS - time.perf_counter())
                await asyncio.wait_for(self._wake.wait(), rest if bench.is_running else None)

    def _work(self, bench: Bench, actions: list[Action]) -> None:
        if actions:
            self._trouble = ""
        for action in (*actions, lambda bench: bench.tick(_MACHINE_SECONDS), self._view.draw):
            try:
                action(bench)
            except (Exception, SystemExit) as error:
                self._trouble = explain(error)

    def _show(self, bench: Bench) -> None:
        with self._client:
            self._view.refresh(bench)
            self._view.tell(self._trouble or bench.run.failure)
            while self._files:
                ui.download.content(*self._files.pop(0))

    async def _browser_has_caught_up(self) -> None:
        """Frames sent faster than they are shown would queue up before the operator's buttons."""
        with suppress(TimeoutError):
            await self._client.run_javascript("0", timeout=_PATIENCE_SECONDS)
