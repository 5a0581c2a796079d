"""The one exception that users are meant to see."""


class SrjpeError(Exception):
    """A problem the user can fix. The message says what is wrong, where, and what to do."""
