"""Whether the first field of each line is an id, or the first word of a sentence."""

import re
from collections.abc import Sequence
from pathlib import Path

from wfst.data.entry import is_recording
from wfst.errors import StrPath

_NUMBERED = re.compile(r"[\w.:/\\+=@%#~()-]*[0-9_][\w.:/\\+=@%#~()-]*")
# Sentences are sorted by chance once in 120 files of five lines, and twenty seldom all begin differently.
_SORTED_LINES = 5
_DISTINCT_LINES = 20


def is_numbered(field: str) -> bool:
    """As ids nearly always are, and words seldom."""
    return _NUMBERED.fullmatch(field) is not None or is_recording(field)


def first_fields(lines: Sequence[str]) -> list[str]:
    return [fields[0] for line in lines if (fields := line.split(None, 1))]


def starts_with_ids(lines: Sequence[str], path: StrPath) -> bool | None:
    """True or False where the file shows which, and None where it could be either."""
    rows = [fields for line in dict.fromkeys(lines) if (fields := line.split())]
    firsts = [row[0] for row in rows]
    # Text without spaces has a whole sentence in its first field, which may well hold a digit.
    if not rows or (all(len(row) == 1 for row in rows) and not all(map(str.isascii, firsts))):
        return False
    has_tabs = all(re.match(r"\S+\t|\S*\s*$", line) for line in lines)
    if has_tabs or 2 * sum(map(is_numbered, firsts)) > len(rows):
        return any(len(row) > 1 for row in rows) or any(map(is_numbered, firsts))
    if len(set(firsts)) < len(rows):
        return False
    is_letters = all(re.fullmatch("[A-Za-z]", first) for first in firsts) and {*firsts} - {"I", "i", "A"}
    is_sorted = len(rows) >= _SORTED_LINES and firsts == sorted(firsts)
    if is_letters or is_sorted or len(rows) >= _DISTINCT_LINES or firsts == ["stdin"]:
        return True
    return True if Path(path).name == "text" or _names_a_recording(firsts[0], Path(path).parent) else None


def _names_a_recording(name: str, folder: Path) -> bool:
    """Whether a file of this name lies in the folder, or one level below."""
    if not re.fullmatch(r"[\w.-]{1,100}", name):
        return False
    found = (path for pattern in (f"{name}.*", f"*/{name}.*") for path in folder.glob(pattern))
    return any(is_recording(path.name) for path in found)
