"""Sentences with weights: a number and a sentence on each line, as SRILM reads and `uniq -c` writes."""

import math
import re
from collections.abc import Iterable, Sequence

from wfst.errors import InputError, StrPath
from wfst.files.text import read_lines

NUMBER = r"\+?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"

_NUMBER = re.compile(NUMBER, re.ASCII)
_LARGEST = 1e18


def parse_weight(text: str) -> float:
    """A count or a weight, or else NaN."""
    return float(text) if _NUMBER.fullmatch(text) and float(text) <= _LARGEST else math.nan


def read_weighted(path: StrPath) -> list[tuple[int, float, str]]:
    """Each line's number, weight and text. If every line ends in a tab and a number, that is its weight."""
    lines = list(read_lines(path))
    is_last = _all_end_in_a_number(line for _, line in lines)
    rows = []
    for number, line in lines:
        fields: Sequence[str] = line.rsplit("\t", 1)[::-1] if is_last else line.split(maxsplit=1)
        if math.isnan(weight := parse_weight(fields[0].strip())):
            cause = f"the line begins with {fields[0][:40]!r}, which is no weight"
            raise InputError(path, cause, "give a number that is not negative, and then the sentence", number)
        if weight > 0:
            rows.append((number, weight, "".join(fields[1:])))
    if not any(text.strip() for _, _, text in rows):
        raise InputError(
            path, "no sentence has a weight above 0", "give a weight and a sentence on each line"
        )
    return rows


def _all_end_in_a_number(lines: Iterable[str]) -> bool:
    ends = (line.rpartition("\t") for line in lines)
    return all(before and _NUMBER.fullmatch(end.strip()) for before, _, end in ends)
