"""A user's text file, however its program encoded it."""

import codecs
from pathlib import Path

from abm.errors import InputError

_LARGEST_FILE = 300_000_000  # bytes; a manifest holds its maps


def read_text(path: Path) -> str:
    """With plain line ends. Letters that cannot be decoded become U+FFFD."""
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError(f"it is too large: the limit is {_LARGEST_FILE:,} bytes.")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror}). Check the path.") from None
    marks = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
    encoding = next((name for mark, name in marks.items() if content.startswith(mark)), "utf-8-sig")
    return content.decode(encoding, errors="replace").replace("\r\n", "\n").replace("\r", "\n")
