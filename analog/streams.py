"""Random streams by name: what one source draws never depends on what the others do."""

import hashlib

import numpy as np


def stream(seed: int, *names: str) -> np.random.Generator:
    """Return the generator that belongs to these names under this seed."""
    digest = hashlib.sha256(repr(names).encode("utf-8", "backslashreplace")).digest()
    return np.random.default_rng([int.from_bytes(digest[:16], "little"), seed])
