"""Stores the simulated example in a workspace that has no imported data."""

from srjpe.data.conforming import conform
from srjpe.data.files import write_csv
from srjpe.data.store import RawStore


def store_example(store: RawStore) -> None:
    """Simulates the example river, unless that was done before, and saves its truth beside it."""
    if store.latest() is None:
        from srjpe.models.example import simulate_example

        tables, truth = simulate_example()
        write_csv(store.root / "truth.csv", truth)
        store.commit({name: conform(name, table) for name, table in tables.items()}, "simulated example", [])
