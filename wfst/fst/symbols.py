"""Symbol tables in OpenFst's text form: a symbol and its number on each line."""

from collections.abc import Sequence

from wfst.errors import InputError, StrPath
from wfst.files.output import write_text
from wfst.files.text import read_lines, split_ascii

EPSILON = "<eps>"
BACKOFF = "#0"  # Kaldi's name for the input label of a back-off arc
MAX_SYMBOL_NUMBER = 50_000_000


def write_symbols(path: StrPath, symbols: Sequence[str]) -> None:
    """Number the symbols from 0. An empty string leaves its number unused."""
    write_text(path, "".join(f"{symbol} {number}\n" for number, symbol in enumerate(symbols) if symbol))


def read_symbols(path: StrPath) -> list[str]:
    """Return the symbols by number, with an empty string for an unused number."""
    table: dict[int, str] = {}
    for line_number, line in read_lines(path, ascii_spaces=True):
        fields = split_ascii(line)
        if len(fields) != 2 or not fields[1].isdecimal() or len(fields[1]) > 10:
            raise InputError(path, "expected a symbol and a number", "give a symbol table", line_number)
        symbol = fields[0]
        number = int(fields[1])
        if number > MAX_SYMBOL_NUMBER:
            raise InputError(path, f"{number} is too large", "number the symbols from 0", line_number)
        if table.setdefault(number, symbol) != symbol:
            cause = f"{table[number]!r} and {symbol!r} share the number {number}"
            raise InputError(path, cause, "give each symbol its own", line_number)
    if not table:
        raise InputError(path, "the file is empty", "give a table with a symbol and a number on each line")
    return [table.get(number, "") for number in range(max(table) + 1)]
