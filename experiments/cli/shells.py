"""The words of a command, whichever shell they were typed in."""

import re
from collections.abc import Sequence


def without_single_quotes(words: Sequence[str]) -> list[str]:
    """cmd.exe passes single quotes on as they are, and splits what is inside them at each space."""
    found, at = [], 0
    while at < len(words):
        opening = re.match(r"(--[a-z-]+=)?'", words[at])
        rest = [words[at][opening.end() :], *words[at + 1 :]] if opening else []
        last = next((place for place, word in enumerate(rest) if word.endswith("'")), None)
        if opening and last is not None:
            found.append((opening[1] or "") + " ".join(rest[: last + 1])[:-1])
        else:
            found.append(words[at])
        at += 1 + (last or 0)
    return found
