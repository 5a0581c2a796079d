"""Connects a node to datasets: by its arguments' names, so that their order does not matter."""


def named(*same: str, **others: str) -> dict[str, str]:
    """A node's inputs. Each word of `same` goes to the argument of its own name, less any `params:`."""
    return {name.removeprefix("params:"): name for words in same for name in words.split()} | others


def _after(dataset: str) -> str:
    """A tag that holds a node back until a dataset which it does not read is made, if the run makes it.

    It changes no result. A long sampler is held back to run beside steps that would leave a core idle.
    """
    return f"after.{dataset}"
