"""A record of events in bounded memory."""

from typing import Generic, TypeVar

Entry = TypeVar("Entry")


class Log(Generic[Entry]):
    """Keeps the first `head` entries for good, and a fifth as many of the latest.

    `add` is the list's own append, because a run calls it several times a sample.
    """

    def __init__(self, head: int) -> None:
        self.entries: list[Entry] = []
        self.add = self.entries.append
        self.head = head
        self.has_gap = False

    def trim(self) -> None:
        """Drop what lies between the head and the tail."""
        tail = self.head // 5 + 1
        if len(self.entries) > self.head + tail:
            del self.entries[self.head : -tail]
            self.has_gap = True
