"""A card of the page. It has a title or tabs, and can be enlarged over its neighbours."""

from collections.abc import Callable
from functools import partial

from experiments.console.page.widgets import Box, button


class Cards:
    """Makes the cards, and keeps at most one of them enlarged."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self.changed = changed
        self._cards: dict[str, Card] = {}
        self._enlarged = ""

    def add(self, name: str, label: str, tabs: dict[str, str] | None = None) -> "Card":
        """Add a card. `name` is its class, and `tabs` are labels by name."""
        self._cards[name] = Card(self, name, label, tabs or {})
        return self._cards[name]

    def enlarge(self, name: str) -> None:
        """Enlarge a card, or shrink it if it is large. An empty name shrinks any."""
        self._enlarged = "" if name == self._enlarged else name
        for each, card in self._cards.items():
            card.show_size(each == self._enlarged)


class Card(Box):
    """What is added inside it goes under its title.

    Attributes:
        legend: The room between the title and the button that enlarges.
        pages: The content of each tab.
        tab: The name of the tab that shows.
    """

    def __init__(self, cards: Cards, name: str, label: str, tabs: dict[str, str]) -> None:
        super().__init__("section", f"card {name}", aria_label=label)
        self._changed, self._label, self.tab = cards.changed, label, ""
        with self:
            with Box("div", "title"):
                self.heading = Box("h2", text=label, hidden=bool(tabs))
                self._tabs = {
                    tab: button(text, partial(self.turn_to, tab), "tab")
                    for tab, text in tabs.items()
                }
                self.legend = Box("div", "legend")
                self._size = button("", partial(cards.enlarge, name), "enlarge")
            self.pages = {tab: Box("div", f"page {tab}-page") for tab in tabs}
        self.show_size(False)
        self.turn_to(next(iter(tabs), ""))

    def turn_to(self, tab: str) -> None:
        """Show a tab."""
        if tab != self.tab:
            self.tab = tab
            self.show(data_tab=tab)
            for name, each in self._tabs.items():
                each.show(aria_pressed=name == tab)
                self.pages[name].show(hidden=name != tab)
            self._changed()

    def offer(self, tab: str, is_offered: bool) -> None:
        """Show or hide a tab's button."""
        self._tabs[tab].show(hidden=not is_offered)
        if tab == self.tab and not is_offered:
            self.turn_to(next(iter(self._tabs)))

    def show_size(self, is_large: bool) -> None:
        """Take the large or the small place."""
        self.show(data_large=is_large)
        words = f"{'Shrink' if is_large else 'Enlarge'} {self._label.lower()}"
        self._size.show(aria_label=words, title=words)
