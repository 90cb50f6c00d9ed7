"""Word classes: `word class` lines, as mkcls and ClusterCat write them, and the tags of CoNLL-U files."""

import csv
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from wfst.errors import InputError, StrPath
from wfst.files.output import write_text
from wfst.files.text import read_lines
from wfst.table import cell_text, has_table_name, text_cell
from wfst.words import fold

Lines = list[tuple[int, str]]

# Clustering tools list these with the words. Here each is always a class of its own.
_SPECIAL_WORDS = {"<s>", "</s>", "<unk>"}
_RESERVED = re.compile(r"<eps>|#\d+|</?s>|<unk>")
# What a header may call the two columns, the likeliest first.
_WORD_NAMES = ("words?", "entry|entries", "phrases?", "forms?", "tokens?")
_CLASS_NAMES = (
    "(word.?)?class(es)?",
    "category|categories",
    "clusters?",
    "tags?",
    "u?pos(.?tag)?",
    "labels?",
    "(class|cluster).?id",
)
_MOST_TITLE_LINES = 5
_QUOTED_TSV = re.compile(r'"[^\t]*"(\t"[^\t]*")+')
_CONLLU_ID = re.compile(r"\d+([-.]\d+)?")
_CONLLU_COLUMNS = 10


def read_word_classes(path: StrPath) -> dict[str, str]:
    """Read a file of word classes.

    Args:
        path: lines of a word and its class, or a CoNLL-U file, in which a word gets its most frequent tag.
            Where a tab, comma or semicolon comes before the class, an entry may have several words.

    Returns:
        Each word's class.

    >>> import pathlib
    >>> _ = pathlib.Path("classes.csv").write_text("new york,city")
    >>> wfst.read_word_classes("classes.csv")
    {'new york': 'city'}
    """
    lines = list(read_lines(path))
    classes = _most_frequent_tags(path, lines) if _is_conllu(lines) else _listed_classes(path, lines)
    if not classes:
        raise InputError(path, "it gives no word a class", "give lines of a word, a tab and a class")
    return classes


def write_word_classes(path: StrPath, classes: Mapping[str, str]) -> None:
    """Write a word, a tab and a class on each line."""
    cell = text_cell if has_table_name(path) else str
    write_text(path, "".join(f"{cell(word)}\t{cell(name)}\n" for word, name in classes.items()))


def classes_of(words: Iterable[str], classes: Mapping[str, str]) -> dict[str, str]:
    """The classes of those words that have one, if need be under another letter case."""
    folded = {fold(word): name for word, name in reversed(list(classes.items()))}
    return {word: name for word in words if (name := classes.get(word) or folded.get(fold(word)))}


def reserved_symbol(*names: str) -> str | None:
    """The first of these that can name neither a class nor one of its words."""
    return next(filter(_RESERVED.fullmatch, names), None)


def _listed_classes(path: StrPath, lines: Lines) -> dict[str, str]:
    rows = _named_columns(path, lines)
    if rows is None:
        rows = _rows(path, lines)
    # ClusterCat's --print-freqs adds a count to every line.
    has_counts = all(len(fields) == 3 and fields[2].isdigit() for _, fields in rows)
    classes: dict[str, str] = {}
    first_line: dict[str, int] = {}
    text_of = cell_text if has_table_name(path) else str
    for number, fields in rows:
        if len(fields) != 2 + has_counts or not all(fields):
            cause = f"expected a word and its class, but found {' | '.join(fields)[:80]!r}"
            raise InputError(path, cause, "write every line as a word or phrase, a tab and a class", number)
        word, name = map(text_of, fields[:2])
        if word.lower() in _SPECIAL_WORDS:
            continue
        if symbol := reserved_symbol(*word.split(), name):
            raise InputError(path, f"{symbol} is a reserved symbol", "rename or remove it", number)
        if classes.setdefault(word, name) != name:
            cause = (
                f"{word!r} is in class {name} here and in class {classes[word]} on line {first_line[word]}"
            )
            raise InputError(path, cause, "keep one of the two: a word has one class", number)
        first_line.setdefault(word, number)
    return classes


def _named_columns(path: StrPath, lines: Lines) -> list[tuple[int, list[str]]] | None:
    """Each line's word and class, if a header names their columns. A title may stand above it."""
    for at, (number, header) in enumerate(lines[:_MOST_TITLE_LINES]):
        mark = next((mark for mark in "\t;," if mark in header), None)
        names = _cells(path, number, header, mark, is_quoted='"' in header)
        word = _column(names, _WORD_NAMES)
        name = _column(names, _CLASS_NAMES)
        if word is None or name is None or _is_false_header(path, lines, at, mark):
            continue
        if len(names) == 2 and '"' not in header:  # Then stray separators do no harm.
            return [(n, [*cells[:2][:: name - word], *cells[2:]]) for n, cells in _rows(path, lines[at:])[1:]]
        rows = []
        for number, line in lines[at + 1 :]:
            cells = _cells(path, number, line, mark, is_quoted='"' in header)
            if max(word, name) < len(cells) and not any(cells[len(names) :]):
                rows.append((number, [cells[word], cells[name]]))
            elif any(cells):
                cause = f"the header has {len(names)} columns, and this line has {len(cells)}"
                raise InputError(path, cause, "separate its columns as the header's are", number)
        return [(number, cells) for number, cells in rows if any(cells)]
    return None


def _is_false_header(path: StrPath, lines: Lines, at: int, mark: str | None) -> bool:
    """Whether a line that looks like a header is none: it is a title, or it follows an entry."""
    if mark is None:
        is_separated = 2 * sum(bool(re.search("[\t;,]", line)) for _, line in lines) > len(lines) - 1
        return is_separated and len(lines[at][1].split()) > 2
    width = len(lines[at][1].split(mark))
    above = (_cells(path, number, line, mark, is_quoted=False) for number, line in lines[:at])
    return mark == "\t" and any(len(cells) == width and all(cells) for cells in above)


def _column(names: list[str], patterns: Iterable[str]) -> int | None:
    for pattern in patterns:
        for column, name in enumerate(names):
            if re.fullmatch(rf"(# ?)?({pattern})([ _-]?name)?", name, re.IGNORECASE):
                return column
    return None


def _cells(path: StrPath, number: int, line: str, mark: str | None, *, is_quoted: bool) -> list[str]:
    is_plain = mark is None or (mark == "\t" and not is_quoted)
    cells = line.split(mark) if is_plain else _csv_fields(path, number, line, mark or "")
    return [" ".join(cell.split()) for cell in cells]


def _rows(path: StrPath, lines: Lines) -> list[tuple[int, list[str]]]:
    """Split at tabs if the file has any, or else at the separator that most lines have."""
    if all(_QUOTED_TSV.fullmatch(line) for _, line in lines):
        rows = [(number, _csv_fields(path, number, line, "\t")) for number, line in lines]
    elif any("\t" in line for _, line in lines):
        # A line added by hand may have a space for its tab.
        rows = [(n, re.split(r"\s*\t\s*" if "\t" in line else r"\s+", line.strip())) for n, line in lines]
    elif mark := next((mark for mark in ";," if 2 * sum(mark in line for _, line in lines) > len(lines)), ""):
        rows = [(number, _csv_fields(path, number, line.rstrip(mark), mark)) for number, line in lines]
    else:
        rows = [(number, line.split()) for number, line in lines]
    return [(number, [" ".join(field.split()) for field in fields]) for number, fields in rows if fields]


def _csv_fields(path: StrPath, number: int, line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(path, f"this is not CSV ({error})", "use tabs", number) from None


def _is_conllu(lines: Lines) -> bool:
    fields = next((line for _, line in lines if not line.startswith("#")), "").split("\t")
    return len(fields) > 3 and _CONLLU_ID.fullmatch(fields[0].strip()) is not None


def _most_frequent_tags(path: StrPath, lines: Lines) -> dict[str, str]:
    tags: defaultdict[str, Counter[str]] = defaultdict(Counter)
    contraction: list[str] = []
    for number, line in lines:
        if line.startswith("#"):
            continue
        fields = [field.strip() for field in line.split("\t")]
        if len(fields) != _CONLLU_COLUMNS or not _CONLLU_ID.fullmatch(fields[0]):
            cause = (
                f"a CoNLL-U line is a word number and nine more columns, and this has {len(fields)} in all"
            )
            raise InputError(path, cause, "repair the line, with tabs between its columns", number)
        position, form, _, universal_tag, own_tag = fields[:5]
        tag = own_tag if universal_tag == "_" else universal_tag
        if "-" in position:  # A contraction has no tag of its own, and takes that of its first part.
            contraction = form.split()
        elif "." not in position:
            for word in (*contraction, *form.split()):
                if tag not in ("_", "") and not reserved_symbol(word, tag):
                    tags[word][tag] += 1
            contraction = []
    return {word: counts.most_common(1)[0][0] for word, counts in tags.items()}
