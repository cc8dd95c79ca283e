"""What a diagram is made of, apart from where things go: parts, and the wires into them."""

from dataclasses import dataclass

INCOMING_TAG, OUTGOING_TAG, TERMINAL = "incoming tag", "outgoing tag", "terminal"


@dataclass(frozen=True)
class Inlet:
    """A wire into a part, from the part whose key is `source`."""

    source: str
    label: str = ""
    side: str = "left"  # or "top" or "bottom"
    interchangeable: bool = False  # inputs that are summed may be drawn in any order


@dataclass(frozen=True)
class Part:
    """One symbol. It has at most one output, which goes by its key."""

    key: str
    shape: str
    kind: str = ""  # of the component; a label has none
    name: str = ""  # above the symbol
    mark: str = ""  # inside it
    note: str = ""  # below it
    inlets: tuple[Inlet, ...] = ()  # from top to bottom
    logic: bool = False  # its output is a logic level
    sketch: tuple[tuple[float, float], ...] = ()  # a curve inside it, within ±1 both ways

    @property
    def is_label(self) -> bool:
        """Whether this only says where a wire comes from or goes to."""
        return self.shape in (INCOMING_TAG, OUTGOING_TAG, TERMINAL)


def readers(parts: list[Part]) -> dict[str, list[Part]]:
    """Return for each part's key the parts that it feeds, once for each wire."""
    fed: dict[str, list[Part]] = {part.key: [] for part in parts}
    for part in parts:
        for inlet in part.inlets:
            fed[inlet.source].append(part)
    return fed
