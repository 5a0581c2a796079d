"""Seeds that depend on what is being drawn, never on the order of the work."""

import hashlib

import numpy as np


def seed_for(seed: int, *labels: object) -> int:
    """A 31-bit seed for one named piece of work."""
    text = "\x1f".join(str(part) for part in (seed, *labels))
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:4], "big") >> 1


def generator_for(seed: int, *labels: object) -> np.random.Generator:
    """A random generator for one named piece of work."""
    return np.random.default_rng(seed_for(seed, *labels))
