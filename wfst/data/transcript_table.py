"""Find the ids, words and speakers in a CSV or TSV file, below any title or header."""

import csv
import io
import re
import unicodedata
from itertools import islice

from wfst.data.entry import Entry, is_recording, name_entries, plain_id
from wfst.errors import InputError, StrPath
from wfst.files.records import Columns, find_columns, is_common_voice
from wfst.progress import log
from wfst.table import has_table_name

_Row = tuple[int, list[str]]

_DELIMITERS = "\t,;|"
_MOST_TITLE_LINES = 10
_LONGEST_CELL = (1 << 31) - 1


def header_delimiter(text: str) -> str | None:
    """What separates the cells, if there is a header."""
    lines = [line[0] for line in islice(re.finditer(r"\S.*", text), _MOST_TITLE_LINES)]
    for delimiter in _DELIMITERS:
        top = [line.split(delimiter) for line in lines]
        # A row of data can hold the words "name, text" too, but it starts with a numbered id.
        if any(find_columns(cells) and not _starts_with_id(cells) for cells in top):
            return delimiter
    return None


def read_table(path: StrPath, text: str) -> list[Entry] | None:
    """The entries of `text` if it is a table, and None if it is plain `id word word` lines."""
    if delimiter := header_delimiter(text):
        return _below_header(path, _rows(path, text, delimiter))
    lines = [line for line in text.split("\n") if line.strip()]
    is_named_table = has_table_name(path)
    for delimiter in _DELIMITERS:
        # Unless the file's name says "table", a delimiter counts only straight after the id.
        first_cell = "[^\t,;|]*" if is_named_table else r'("[^"]*"|[^\s,;|]+)'
        pattern = re.compile(first_cell + re.escape(delimiter))
        if 2 * sum(bool(pattern.match(line)) for line in lines) <= len(lines):
            continue
        if delimiter == "\t" and (not is_named_table or " " not in text):
            return None
        rows = _rows(path, text, delimiter)
        if delimiter == "|" and all(len(cells) == 3 for _, cells in rows):
            # LJSpeech's layout: the id, the text as printed, and the text as spoken.
            rows = [(number, [name, spoken]) for number, (name, _, spoken) in rows]
        return _without_header(path, rows)
    return None


def _rows(path: StrPath, text: str, delimiter: str) -> list[_Row]:
    """Split into cells. Tabs and bars are often written without quoting, so quotes may be text."""
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True, skipinitialspace=True)
    may_be_unquoted = delimiter in "\t|"
    try:
        rows = [(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        if not may_be_unquoted:
            remedy = "Save it again from the spreadsheet, or write lines like 'utt1 some words'."
            raise InputError(path, f"it is not valid CSV ({error})", remedy, reader.line_num) from None
        rows = []
    spread = [
        (number, cell) for number, cells in rows for cell in cells if "\n" in cell and delimiter in cell
    ]
    if may_be_unquoted and (spread or not rows or is_common_voice(text.partition("\n")[0].split(delimiter))):
        rows = [(number, line.split(delimiter)) for number, line in enumerate(text.split("\n"), 1)]
    elif swallowed := [number for number, cell in spread if _holds_rows(cell, delimiter)]:
        cause = "a quote that opens in an earlier row closes here, and joins the rows between"
        raise InputError(path, cause, 'put quotes around such text, and write its own as ""', swallowed[0])
    rows = [(number, cells) for number, cells in rows if "".join(cells).strip()]
    # Excel's own way to declare the delimiter.
    return rows[1:] if text.startswith("sep=") else rows


def _holds_rows(cell: str, delimiter: str) -> bool:
    """Whether each later line of a cell has an id in front of a delimiter, as no prose has."""
    rows = [line.split(delimiter)[:-1] for line in cell.split("\n")[1:] if line.strip()]
    return bool(rows) and all(
        any(len(part.split()) == 1 and _starts_with_id([part]) for part in row) for row in rows
    )


def _below_header(path: StrPath, rows: list[_Row]) -> list[Entry]:
    headers = ((place, found) for place, row in enumerate(rows) if (found := find_columns(row[1])))
    place, columns = next(headers, (-1, Columns(0, 1)))
    width = len(rows[place][1]) if place >= 0 else 2
    entries = []
    for number, cells in rows[place + 1 :]:
        if "".join(cells[width:]).strip():
            cause = f"this row has {len(cells)} cells and the header has {width}"
            raise InputError(path, cause, "Put quotes around text with a delimiter in it.", number)
        cells = cells + [""] * width
        name, text, speaker, file, heard = (None if column is None else cells[column] for column in columns)
        entry = _entry(path, number, name or "", text)
        speaker = speaker and _composed(speaker)
        heard = heard and _composed(heard)
        entries.append(entry._replace(speaker=speaker, file=file and file.strip(), prediction=heard))
    return name_entries(entries) if columns.id == columns.file else entries


def _without_header(path: StrPath, rows: list[_Row]) -> list[Entry]:
    # Above numbered ids, rows with no digit or with a phrase alone are a title or foreign header.
    start = 0
    while start < min(_MOST_TITLE_LINES, len(rows) - 2) and not _starts_with_id(rows[start][1]):
        start += 1
    if start and all(_starts_with_id(cells) for _, cells in rows[start:]):
        log.warning(f"{path}: took what stands above line {rows[start][0]} for a title or header.")
        rows = rows[start:]
    for number, cells in rows:
        if "".join(cells[2:]).strip():
            cause = f"this row has {len(cells)} cells, and no header says which holds the words"
            raise InputError(path, cause, "Add a first row naming columns 'id' and 'text'.", number)
    return [_entry(path, number, cells[0], "".join(cells[1:2])) for number, cells in rows]


def _starts_with_id(cells: list[str]) -> bool:
    is_phrase_alone = len(cells[0].split()) > 1 and not "".join(cells[1:]).strip()
    is_numbered = any(character.isdigit() for character in cells[0])
    return is_recording(cells[0]) or (is_numbered and not is_phrase_alone)


def _entry(path: StrPath, number: int, name: str, text: str | None) -> Entry:
    if not name.strip():
        raise InputError(path, "this row has no id", "Give every row an id.", number)
    file = name.strip() if is_recording(name) else None
    return Entry(number, plain_id(name), text and _composed(text), file=file)


def _composed(cell: str) -> str:
    """The table is read with its accents and spaces as they are, for the sake of its paths."""
    return unicodedata.normalize("NFC", cell)
