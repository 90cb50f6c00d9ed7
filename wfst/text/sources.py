"""The sentences of a text file, which may be a manifest or a table with a column of them."""

import csv
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from wfst.errors import InputError, StrPath
from wfst.files.formats import refuse_other_format
from wfst.files.records import find_columns, is_common_voice, is_json, json_objects, text_of
from wfst.files.text import utf8_blocks
from wfst.progress import log

_HEAD_BYTES = 1 << 16
_BLOCK_LINES = 20_000
_MOST_TITLE_LINES = 10


def text_blocks(path: StrPath) -> tuple[Iterator[bytes], bool]:
    """The text in the form of `utf8_blocks`, and whether each line is a record's, and so stands alone."""
    rest = utf8_blocks(path)
    first = next(rest, b"\n")
    blocks = chain([first], rest)
    head = first[:_HEAD_BYTES].decode(errors="ignore")
    refuse_other_format(path, head, "sentences", "give its words alone, with one sentence on each line")
    if is_json(head):
        return _as_blocks(_json_texts(path, numbered_lines(blocks))), True
    top = islice(numbered_lines([first[:_HEAD_BYTES].rpartition(b"\n")[0] + b"\n"]), _MOST_TITLE_LINES)
    for place, (number, line) in enumerate(top):
        for delimiter in "\t,;|":
            # Further down, a sentence such as "name, text" is likelier than a header, unless it says .csv.
            may_be_header = place == 0 or delimiter == "\t" or ".csv" in str(path).lower()
            columns = find_columns(line.split(delimiter)) if may_be_header else None
            if columns and columns.text is not None:
                below = (each for each in numbered_lines(blocks) if each[0] > number)
                return _as_blocks(_column(path, below, line.split(delimiter), delimiter, columns.text)), True
    return blocks, False


def numbered_lines(blocks: Iterable[bytes]) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, with its number."""
    lines = (line for block in blocks for line in block[:-1].decode().split("\n"))
    return ((number, line) for number, line in enumerate(lines, 1) if line.strip())


def _json_texts(path: StrPath, lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    log.info("%s is read as JSON lines.", path)
    for number, record in json_objects(path, lines):
        if (text := text_of(record, path, number)) is None:
            raise InputError(path, "this object has no words", "give it the key 'text'", number)
        yield number, text


def _column(
    path: StrPath, lines: Iterator[tuple[int, str]], header: list[str], delimiter: str, column: int
) -> Iterator[tuple[int, str]]:
    log.info("%s is read as a table, with its text in the column %s.", path, header[column].strip())
    for number, line in lines:
        if delimiter in "\t|":
            cells = [cell if is_common_voice(header) else _unquoted(cell) for cell in line.split(delimiter)]
        else:  # A quoted cell may go on in the next lines.
            following = chain([line], (f"\n{more}" for _, more in lines))
            try:
                cells = next(csv.reader(following, delimiter=delimiter, strict=True, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(path, f"it is not valid CSV ({error})", "save it again", number) from None
            if any(0 < cell.count("\n") * (len(header) - 1) <= cell.count(delimiter) for cell in cells):
                log.warning(f"{path}, line {number}: a quote joins this row to the next. Is that meant?")
        if "".join(cells[len(header) :]).strip() or (len(cells) <= column and len(cells[0].split()) > 1):
            cause = f"this row has {len(cells)} cells and the header has {len(header)}"
            raise InputError(path, cause, "keep each row on a line, and quote text with a delimiter", number)
        yield number, "".join(cells[column : column + 1])


def _unquoted(cell: str) -> str:
    is_quoted = len(cell) > 1 and cell[0] == cell[-1] == '"' and '"' not in cell[1:-1].replace('""', "")
    return cell[1:-1].replace('""', '"') if is_quoted else cell


def _as_blocks(texts: Iterator[tuple[int, str]]) -> Iterator[bytes]:
    """Each text on the line that its record had, so that messages give the right number."""
    previous = 0
    while batch := list(islice(texts, _BLOCK_LINES)):
        lines = []
        for number, text in batch:
            lines.append("\n" * (number - previous - 1) + " ".join(text.split()) + "\n")
            previous = number
        yield "".join(lines).encode()
