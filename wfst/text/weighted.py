"""Sentences with weights: a number and a sentence on each line, as SRILM reads and `uniq -c` writes."""

import csv
import math
import re
from collections.abc import Iterable, Sequence

from wfst.errors import InputError, StrPath
from wfst.files.text import read_lines

NUMBER = r"\+?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"

_NUMBER = re.compile(NUMBER, re.ASCII)
_LARGEST = 1e18
_WEIGHT_NAME = re.compile(r"(count|weight|freq(uency)?|prob(ability)?|n)s?", re.IGNORECASE)


def parse_weight(text: str) -> float:
    """A count or a weight, or else NaN."""
    return float(text) if _NUMBER.fullmatch(text) and float(text) <= _LARGEST else math.nan


def read_weighted(path: StrPath) -> list[tuple[int, float, str]]:
    """Each line's number, weight and text. If every line ends in a tab and a number, that is its weight."""
    lines = list(read_lines(path))
    lines = from_spreadsheet(lines) or lines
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


def from_spreadsheet(lines: Sequence[tuple[int, str]]) -> list[tuple[int, str]] | None:
    """Of a table of weights and sentences, in either order, each row as its text, a tab and its weight."""
    for delimiter in "\t;,":
        if not all(delimiter in line for _, line in lines):
            continue
        try:
            rows = [(number, _filled_cells(line, delimiter)) for number, line in lines]
        except csv.Error:  # With tabs, quotation marks are often just text.
            continue
        rows = [row for row in rows if row[1]]
        if not rows or any(len(cells) != 2 for _, cells in rows):
            continue
        rows = (
            rows[1:] if any(map(_WEIGHT_NAME.fullmatch, rows[0][1])) and not _has_number(rows[0][1]) else rows
        )
        for column in (1, 0):
            if all(_NUMBER.fullmatch(cells[column]) for _, cells in rows):
                return [(number, f"{cells[1 - column]}\t{cells[column]}") for number, cells in rows]
    return None


def _filled_cells(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
    return [cell.strip() for cell in cells if cell.strip()]


def _has_number(cells: list[str]) -> bool:
    return any(map(_NUMBER.fullmatch, cells))


def _all_end_in_a_number(lines: Iterable[str]) -> bool:
    ends = (line.rpartition("\t") for line in lines)
    return all(before and _NUMBER.fullmatch(end.strip()) for before, _, end in ends)
