"""Quotation marks that enclose no cell, such as inch marks and dittos, and that would swallow the rows after them."""

import re

from abm.errors import InputError

_QUOTED = re.compile(r'"([^"]*(?:""[^"]*)*)"')
_NUMBER = re.compile(r" *[+-]?\d[\d.,]* *")


def mended(text: str, separator: str, width: int) -> tuple[str, list[str]]:
    """The text with each row of `width` cells on one line and stray marks escaped, and a warning of those."""
    mark = re.escape(separator)
    end, opening = re.compile(rf" *(?:{mark}|\n|\Z)"), re.compile(rf'(?:^|(?<={mark})) *(")', re.MULTILINE)
    # Only lines on which a mark may fail to enclose a cell are looked into, since R quotes every label.
    suspect = re.compile(rf'"(?<![^{mark}\n ]")(?:{mark}"|(?![^"\n]*+(?:""[^"\n]*+)*+"{end.pattern}))')
    pieces, strays, done, at, joined = [], list[int](), 0, 0, 0
    while found := suspect.search(text, at):
        at = max(at, text.rfind("\n", 0, found.start()) + 1)
        while opened := opening.search(text, at, _line_end(text, at)):
            start = opened.start(1)
            quoted = _QUOTED.match(text, start)
            if quoted and _is_a_cell(quoted, bool(end.match(text, quoted.end())), separator, width):
                at, cell = quoted.end(), quoted[0].replace("\n", " ")
                joined += quoted[0].count("\n")
            else:
                at = (end.search(text, start + 1) or opened).start()
                own, cell = text[start:at], '"' + text[start:at].replace('"', '""') + '"'
                if own != '"' and (not strays or _NUMBER.fullmatch(own[1:])):
                    row = text.count("\n", 0, start) + 1 - joined
                    if _NUMBER.fullmatch(own[1:]):
                        raise InputError(f"row {row}: a quotation mark is never closed. Close or remove it.")
                    strays.append(row)
            pieces += [text[done:start], cell]
            done = at
        at = _line_end(text, at)
    warnings = [
        f"A quotation mark in row {row} is not closed in its cell, and is read as a letter like any other. If it "
        "begins a note of several lines, put that on one."
        for row in strays
    ]
    return "".join([*pieces, text[done:]]), warnings


def _line_end(text: str, at: int) -> int:
    return end if (end := text.find("\n", at)) >= 0 else len(text)


def _is_a_cell(quoted: re.Match[str], closed: bool, separator: str, width: int) -> bool:
    """A note may have several lines, but not a whole row's separators with numbers between them."""
    text, inside = quoted.string, quoted[1]
    if inside.startswith((separator, "\n")):  # A ditto leaves its line, and any that it would swallow, a whole row.
        lines = text[text.rfind("\n", 0, quoted.start()) + 1 : _line_end(text, quoted.start() + 2)].split("\n")
        if all(line.count(separator) == width - 1 for line in lines):
            return False
    if not closed:
        return separator not in inside and "\n" not in inside
    if "\n" not in inside or inside.count(separator) < width - 1:
        return True
    numbers = sum(bool(_NUMBER.fullmatch(one)) for one in inside.replace("\n", separator).split(separator))
    return numbers < (2 if separator == " " else 1)
