"""Connects datasets to a node's arguments by name, so that their order does not matter."""


def named(*same: str, **others: str) -> dict[str, str]:
    """A node's inputs. Each word of `same` goes to the argument of its own name, less any `params:`."""
    return {name.removeprefix("params:"): name for words in same for name in words.split()} | others
