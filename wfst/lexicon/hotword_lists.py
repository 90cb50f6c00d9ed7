"""Lists of hotwords as people save them: lines, tables, words between commas, and JSON."""

import csv
import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from wfst.errors import InputError, StrPath
from wfst.files.formats import refuse_other_format
from wfst.files.text import read_text

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_WEIGHT = re.compile(_NUMBER)
_COLON_WEIGHT = re.compile(rf"(.*\S)\s+:\s*(\S+)|(.*[^\s\d]):\s*({_NUMBER})")  # sherpa-onnx's, Deepgram's
_LAST_NUMBER = re.compile(rf".*\S\s+({_NUMBER})")
_BULLET = re.compile(r"(?:[-*•–]|\d{1,4}[.)])\s+")
_BETWEEN = re.compile(r"(?<!\d),|,(?!\d)|[;，、；|]")
_COLUMNS = {
    "text": re.compile(r"(hot|key)? ?(word|phrase|term)s?|text", re.IGNORECASE),
    "weight": re.compile(r"(weight|boost|score|intensifier)s?", re.IGNORECASE),
    "pronunciation": re.compile(r"pronunciations?|phones", re.IGNORECASE),
}
_MOST_TITLE_LINES = 5
_LAYOUT = "write a word or phrase, and after tabs perhaps a weight and a pronunciation"

_Line = tuple[int, str]


class ListedHotword(NamedTuple):
    line: int | None
    text: str
    weight: float = 1.0
    pronunciation: str | None = None


def read_list(path: StrPath) -> list[ListedHotword]:
    """The layout is decided once for the whole file."""
    text = read_text(path)
    if re.match(r'\s*(\[\s*["{\[\]]|\{\s*")', text):
        return _from_json(path, text)
    refuse_other_format(path, text, "a list of hotwords", _LAYOUT)
    lines = [(number, line.strip(" ")) for number, line in enumerate(text.split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line.strip() and not re.match(r"#(\s|$)|```", line)]
    if (below := _below_header(path, lines)) is not None:
        return below
    for delimiter in ";,":
        rows = [(number, _cells(line, delimiter)) for number, line in lines if line.strip(" ,;")]
        weights = [cells[1] for _, cells in rows if len(cells) > 1 and cells[1]]
        is_table = all(len(cells) > 1 and "\t" not in cells[0] for _, cells in rows)
        if is_table and weights and all(map(_WEIGHT.fullmatch, weights)):
            return [_entry(path, number, cells) for number, cells in rows]
    _check_spaced_weights(path, lines)
    return [entry for line in lines for entry in _of_line(path, *line)]


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _below_header(path: StrPath, lines: list[_Line]) -> list[ListedHotword] | None:
    for place, (_, line) in enumerate(lines[:_MOST_TITLE_LINES]):
        for delimiter in "\t,;|":
            names = _cells(line, delimiter)
            columns = [
                next((at for at, name in enumerate(names) if pattern.fullmatch(name)), None)
                for pattern in _COLUMNS.values()
            ]
            if columns[0] is not None and columns[1:] != [None, None]:
                rows = ((number, _cells(row, delimiter)) for number, row in lines[place + 1 :])
                return [_of_row(path, *row, columns, len(names)) for row in rows if any(row[1])]
    return None


def _of_row(
    path: StrPath, number: int, cells: list[str], columns: list[int | None], width: int
) -> ListedHotword:
    padded = cells + [""] * width
    named = ["" if column is None else padded[column] for column in columns]
    # Below "word, weight", a third cell is still a pronunciation.
    more = cells[width:]
    if more and columns[2] is None and not _WEIGHT.fullmatch(more[0]):
        named[2] = more.pop(0)
    return _entry(path, number, named + more)


def _of_line(path: StrPath, number: int, line: str) -> Iterator[ListedHotword]:
    line = line.strip()
    text, *more = _cells(line[bullet.end() :] if (bullet := _BULLET.match(line)) else line, "\t")
    if more:
        yield _entry(path, number, _weighted(text, more))
        return
    phrases = [phrase.strip() for phrase in _BETWEEN.split(text) if phrase.strip()]
    if any(map(_WEIGHT.fullmatch, phrases[1:])):
        raise InputError(path, f"cannot tell the words from their weight in {line!r}", _LAYOUT, number)
    yield from (_entry(path, number, _weighted(phrase, [])) for phrase in phrases)


def _weighted(text: str, more: list[str]) -> list[str]:
    """The cells of a line: the words, the weight and the pronunciation."""
    if found := _COLON_WEIGHT.fullmatch(text):
        return [*filter(None, found.groups()), *more]
    if more and more[0] and not _WEIGHT.fullmatch(more[0]):
        return [text, "", *more]
    return [text, *more]


def _entry(path: StrPath, number: int, cells: list[str]) -> ListedHotword:
    text, weight, pronunciation, *extra = [*cells, "", ""]
    if any(extra) or (weight and not _WEIGHT.fullmatch(weight)):
        shown = " ".join(cells).strip()
        raise InputError(path, f"cannot tell the words from their weight in {shown!r}", _LAYOUT, number)
    return ListedHotword(number, text, float(weight.replace(",", ".") or 1), pronunciation or None)


def _check_spaced_weights(path: StrPath, lines: list[_Line]) -> None:
    """FunASR puts a weight after a space. One line alone may as well be "catch 22"."""
    plain = [line for _, line in lines if "\t" not in line and ":" not in line]
    if len(plain) == len(lines) > 1 and all(map(_LAST_NUMBER.fullmatch, plain)):
        cause = "every line ends in a number, which could be a weight or a word"
        remedy = "put a tab before each weight, or if they are words, add a tab and 1 to a line"
        raise InputError(path, cause, remedy, lines[0][0])


def _from_json(path: StrPath, text: str) -> list[ListedHotword]:
    remedy = 'write ["a word", "a phrase"], or {"a word": 2} with weights'
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(path, f"this is not valid JSON ({error})", remedy) from None
    if isinstance(document, dict) and len(document) == 1 and isinstance(next(iter(document.values())), list):
        (document,) = document.values()
    entries = []
    for item in document.items() if isinstance(document, dict) else document:
        match _as_pair(item):
            case [str(words), int(weight) | float(weight)]:
                entries.append(ListedHotword(None, words, weight))
            case _:
                raise InputError(path, f"{item!r:.60} is not a hotword", remedy)
    return entries


def _as_pair(item: Any) -> Any:
    if not isinstance(item, dict):
        return [item, 1.0] if isinstance(item, str) else item
    text = (value for key, value in item.items() if key == "value" or _COLUMNS["text"].fullmatch(key))
    weight = (value for key, value in item.items() if _COLUMNS["weight"].fullmatch(key))
    return [next(text, None), next(weight, 1.0)]
