"""Tables for the terminal, and cells for a spreadsheet."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from wfst.errors import StrPath

_FORMULA = re.compile(r"'*[=+@-].")
_QUOTED = re.compile(r'"""(?:[^"]|"")*"')


def format_table(header: Sequence[str], rows: Iterable[Sequence[object]], *, labels: int = 1) -> str:
    """Line up cells under a header: the first `labels` columns to the left, the rest to the right."""
    cells = [list(header), *([format_cell(value) for value in row] for row in rows)]
    return line_up(cells, labels=labels, gap="  ")


def format_cell(value: object) -> str:
    """Whole numbers with separators, others to two decimals, and a dash for no value."""
    if value is None:
        return "-"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:,.2f}" if isinstance(value, float) else str(value)


def line_up(rows: Sequence[Sequence[str]], *, labels: int, gap: str) -> str:
    """Pad cells to their column's width on screen, where some characters are double."""
    from rich.cells import cell_len  # Readers of tables do without it, and start sooner.

    rows = [[_harmless(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def pad(place: int, cell: str) -> str:
        padding = " " * (widths[place] - cell_len(cell))
        return cell + padding if place < labels else padding + cell

    return "\n".join(gap.join(pad(*placed) for placed in enumerate(row)).rstrip() for row in rows)


def _harmless(text: str) -> str:
    """Show control characters, which a terminal would obey."""
    return "".join(repr(c)[1:-1] if c < " " or "\x7f" <= c < "\xa0" else c for c in text)


def has_table_name(path: StrPath) -> bool:
    return bool({".csv", ".tsv"} & {suffix.lower() for suffix in Path(path).suffixes})


def text_cell(text: str) -> str:
    """A spreadsheet would run "=1+1" as a formula, and take an opening quotation mark for its own."""
    if text.startswith('"'):
        return '"' + text.replace('"', '""') + '"'
    return "'" + text if _FORMULA.match(text) else text


def cell_text(cell: str) -> str:
    """The inverse of `text_cell`."""
    if _QUOTED.fullmatch(cell):
        return cell[1:-1].replace('""', '"')
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell
