"""Messages are written with the shell's flags. Outside the shell they are shown with Python's arguments."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

_in_a_shell = False
_ARGUMENTS = {"with": "with_", "table": "table_name", "set": "settings", "set-for": "treatments"}
_SWITCHES = ("force", "full")
_OF_WORDS = ("with", "without", "vary", "repeats", "blanks", "ended", "decimal", "dates", "toward", "zeros", "encoding")
_PROSE = ("and", "or", "is", "has", "cannot", "combines", "narrow", "needs", "the", "if")  # which may follow those
_FLAG = re.compile(
    r"""(?<![^\s(])--(?P<name>[a-z][a-z-]*[a-z])(?!\w)"""
    r"""(?:[ =](?P<value>"[^"]*"|'[^']*'|(?!--)\S*[^\s.,:;)]))?"""
)


@contextmanager
def in_a_shell() -> Iterator[None]:
    global _in_a_shell
    before, _in_a_shell = _in_a_shell, True
    try:
        yield
    finally:
        _in_a_shell = before


def called_from_a_shell() -> bool:
    return _in_a_shell


def as_called(text: str) -> str:
    """In the words of whoever called: `--origin 3` is `origin=3` in Python."""
    return text if _in_a_shell else _FLAG.sub(_argument, text)


def _argument(found: re.Match[str]) -> str:
    name, value = found["name"], found["value"] or ""
    after = found.string[found.end() :]
    argument, rest = _ARGUMENTS.get(name, name.replace("-", "_")), f" {value}" * bool(value)
    if name in _SWITCHES:
        return f"{argument}=True{rest}"
    word = re.fullmatch(r"[a-z]*", value) and after[:1].isspace()
    if not value or (word and (name not in _OF_WORDS or value in _PROSE)):
        return argument if not value and after.startswith(":") else f"{argument}={rest}"
    if name not in ("set", "set-for", "times"):
        return f"{argument}={_literal(value)}" + "," * after.startswith(" --")
    key, equals, setting = value.partition("=")
    keys = key.rsplit(":", 1) if name == "set-for" else [key]
    if not equals:
        return argument + "".join(f'["{one}"]' for one in keys)
    return f"{argument}=" + "".join(f'{{"{one}": ' for one in keys) + _literal(setting) + "}" * len(keys)


def _literal(value: str) -> str:
    return value if re.fullmatch(r"""(["']).*\1|-?[\d.]+(e[+-]?\d+)?|VALUE|NUMBER|FACTOR""", value) else f'"{value}"'
