"""Random streams by name: what one source draws never depends on what the others do."""

import hashlib
from collections.abc import Iterator

import numpy as np


def stream(seed: int, *names: str) -> np.random.Generator:
    """Return the generator that belongs to these names under this seed."""
    digest = hashlib.sha256(repr(names).encode("utf-8", "backslashreplace")).digest()
    return np.random.default_rng([int.from_bytes(digest[:16], "little"), seed])


def gaussians(seed: int, *names: str) -> Iterator[float]:
    """Yield standard normal numbers from that stream, without end."""
    generator = stream(seed, *names)
    while True:
        yield from generator.standard_normal(256).tolist()
