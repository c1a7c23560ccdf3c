"""Errors that reach the user as one message and an exit status."""

import difflib
from collections.abc import Iterable


class Failure(Exception):
    """The command was sound but could not be carried out."""

    exit_status = 1


class InputError(Failure):
    """The user gave something that cannot be used. The message says where, why and what to do."""

    exit_status = 2


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for a misspelt name."""
    known = sorted(choices)
    near = difflib.get_close_matches(word.lower(), known, n=1)
    if near:
        return f"did you mean {near[0]}?"
    return f"choose from {', '.join(known)}" if known else "there are none"
