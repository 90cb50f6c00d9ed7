"""The options of a `feat.params` file, split and read by PocketSphinx's rules."""

import re
from pathlib import Path

from wfst.acoustic.sphinx.parameters import broken
from wfst.files.text import read_text

_WORD = r"""(?:"[^"]*"|'[^']*'|[^\s"'])+"""
# A comment can begin only where an option's name could.
_ITEM = re.compile(rf"\s*(?:#.*|({_WORD})\s+({_WORD}))(?=\s)")


def read_options(path: Path) -> dict[str, str]:
    """Each option's value, by its name without the dash."""
    text = read_text(path)
    position = 0
    options = {}
    while item := _ITEM.match(text, position):
        if item[1] is not None:
            name, value = (re.sub("[\"']", "", word) for word in item.groups())
            if not name.startswith("-"):
                break
            options[name[1:]] = value
        position = item.end()
    if rest := text[position:].split():
        raise broken(path, f"expected options like '-nfilt 25', and found {rest[0][:40]!r}")
    return options


def boolean(value: str) -> bool:
    """Only the first letter counts."""
    if not value.lower().startswith(tuple("yt1nf0")):
        raise ValueError(value)
    return value[0].lower() in "yt1"


def whole(value: str) -> int:
    return int(float(value))
