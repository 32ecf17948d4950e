"""The one error that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the key or row, the cause and the mend."""


def nearest(word: str, allowed: Iterable[str]) -> str:
    """A sentence that offers the allowed word nearest to `word`, and lists them all."""
    words = list(allowed)
    close = get_close_matches(word.lower(), words, n=1, cutoff=0.5)
    return (f"Did you mean {close[0]}? " if close else "") + f"Allowed: {', '.join(words)}."
