"""Files that would pass for plain text, and train a model of their brackets and numbers."""

import re
from collections.abc import Iterator
from itertools import chain

from wfst.errors import InputError, StrPath
from wfst.progress import log
from wfst.text.weighted import NUMBER, from_spreadsheet

_BYTES_JUDGED = 20_000
_HEADER = re.compile(r"(?i:#JSGF)\b|FSG_BEGIN\b|grammar\s+\S+\s*;$|(public\s*)?<[^<>\s]+>\s*=\s*\S")
_TEMPLATE = re.compile(rf"[(\[][^()\[\]|]+\|[^()\[\]]*[)\]]|^/{NUMBER}/\s")
_ARC = re.compile(rf"\d+\s+\d+\s+\S*[^\d\s.]\S*(\s+\S+){{0,2}}|\d+(\s+-?{NUMBER})?")
_WEIGHT_FIRST = re.compile(rf"({NUMBER})(\s)\s*\S*[^\W\d].*")
_WEIGHT_LAST = re.compile(rf".*[^\W\d].*\t\s*{NUMBER}")


def refusing_other_forms(path: StrPath, blocks: Iterator[bytes]) -> Iterator[bytes]:
    """The blocks of a file, once its first has been judged."""
    _judge(path, first := next(blocks, b"\n"))
    return chain([first], blocks)


def _judge(path: StrPath, block: bytes) -> None:
    head = block[:_BYTES_JUDGED].rpartition(b"\n")[0].decode(errors="ignore")
    padded = [line for line in head.split("\n") if line.strip()]
    lines = [line.strip() for line in padded]
    if not lines:
        return
    is_fst = lines[0].startswith("0") and len(lines[0].split()) > 2 and all(map(_ARC.fullmatch, lines))
    if is_fst or any(map(_HEADER.match, lines)) or 5 * sum(map(_has_choice, lines)) >= len(lines):
        raise InputError(path, "this is a grammar, not text", "train on it with wfst lm train --grammar")
    if all(map(_WEIGHT_LAST.fullmatch, lines)):
        remedy = "train on it with wfst lm train --weighted; for counts of n-grams, with --counts"
        raise InputError(path, "each line ends in a tab and a number, which is no word", remedy)
    rows = from_spreadsheet(list(enumerate(lines))) or []
    has_commas = "\t" not in head and not all(re.search(r"\d,\d", line) for line in lines)  # not as in 1,000
    if len(rows) > 1 and (has_commas or len(rows) < len(lines)):
        remedy = (
            "if that is a weight, train with wfst lm train --weighted; if it is an id, name its column id"
        )
        raise InputError(path, "this is a table of sentences and numbers", remedy)
    starts = [found for line in lines if (found := _WEIGHT_FIRST.fullmatch(line))]
    if len(starts) < len(lines) or len(lines) < 2:
        return
    remedy = "if it is a weight, train with wfst lm train --weighted; if it is an id, cut it off"
    has_fractions = any(not found[1].isdecimal() for found in starts)
    is_column = all(found[2] == "\t" for found in starts) or all(line[0] == " " for line in padded[-2:])
    ids = {found[1] for found in starts if len(found[1]) > 1}
    is_numbering = len(ids) == len(starts) >= 10 and not has_fractions
    if is_numbering:  # The reader of text warns of ids.
        return
    if has_fractions or is_column:
        raise InputError(path, "each line begins with a number, which is no word", remedy)
    log.warning(f"each line of {path} begins with a number, which is read as a word. {remedy.capitalize()}.")


def _has_choice(line: str) -> bool:
    return _TEMPLATE.search(line) is not None
