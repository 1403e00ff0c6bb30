"""Errors that a user can mend. The command line prints them without a traceback."""

import difflib
from collections.abc import Iterable


class SocfmuError(Exception):
    """Bad input or a failed build. The message names the cause and the mend."""


class ParameterError(SocfmuError, ValueError):
    """A size, parameter or input has a wrong name, shape or value."""


def unknown_name(what: str, name: str, known: Iterable[str]) -> str:
    """Word the refusal of a name, with the nearest known one or else all of them."""
    choices = list(known)
    nearest = difflib.get_close_matches(name.lower(), choices, n=1)
    mend = f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(choices) or 'none'}."
    return f"Unknown {what} {name!r}. {mend}"
