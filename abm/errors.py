"""The one error, and the one warning, that users are meant to see."""

from collections.abc import Iterable

from abm.flags import as_called


class InputError(ValueError):
    """Input that cannot be used. The message names the key or row, the cause and the mend."""

    def __str__(self) -> str:
        return as_called(super().__str__())


class Doubt(UserWarning):
    """Something that could change the answer. The message says how to settle it."""


def nearest(word: str, allowed: Iterable[str]) -> str:
    """A sentence that offers the allowed word nearest to `word`, and lists them all."""
    from difflib import get_close_matches  # `import patchwave` loads this file, and stays quick.

    words = list(allowed)
    alike = [one for one in words if word.lower() not in (f"a{one}", f"non-{one}")]  # not its opposite
    close = get_close_matches(word.lower(), alike, n=1, cutoff=0.5)
    return (f"Did you mean {close[0]}? " if close else "") + f"Allowed: {', '.join(words)}."
