"""The tokens of a CTC model, and which of them are the blank, the word separator and silence."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from wfst.errors import InputError, StrPath
from wfst.files.digest import fingerprint
from wfst.lexicon.token_files import (
    FAIRSEQ_START,
    MAX_TOKENS,
    Table,
    every_listing,
    pieces_of,
    read_listing,
    read_sentencepiece,
)
from wfst.lexicon.word_marks import BYTE, SEPARATORS, SPECIAL, marks_of
from wfst.progress import log
from wfst.words import WORD_MARK, some

_BLANKS = {"<blk>", "<blank>", "<b>", "<ctc_blank>", "<ctc>", "[blank]", "[ctc]", "<epsilon>", "<eps>", ""}
_PADDING = {"<pad>", "[pad]"}


@dataclass(frozen=True)
class Tokens:
    """A CTC model's outputs, by score column."""

    names: tuple[str, ...]
    blank: int
    separator: int | None = None  # must stand between words
    silence: int | None = None  # may stand between words: silence, or a separator that can be left out
    sentencepiece: bytes | None = None  # the model that cut the training text, if we have it
    source: str = "the token list"

    @property
    def digest(self) -> str:
        """Tells this list from others, whatever file it came in. Graphs hold it, so it must not change."""
        return fingerprint([json.dumps(self.names).encode()])

    def ordinary(self) -> list[str]:
        """The tokens that words are made of."""
        reserved = (self.blank, self.separator, self.silence)
        free = (name for column, name in enumerate(self.names) if name and column not in reserved)
        return [name for name in free if not SPECIAL.fullmatch(name) or BYTE.fullmatch(name)]


def read_tokens(
    path: StrPath,
    blank: str | int | None = None,
    separator: str | None = None,
    *,
    language: str | None = None,
    pieces: StrPath | None = None,
) -> Tokens:
    """Read a CTC model's token list, and find its blank and its word separator.

    Args:
        path: A tokens.txt, vocab.json, SentencePiece model or the like; see docs/formats.md.
        blank: A token, a column, or "last" for a column after the listed tokens. By default it is found
            by its usual names.
        separator: The token between words, or "none". By default it is found by its usual names.
        language: Which vocabulary to take from a vocab.json that has several, as MMS's does.
        pieces: The SentencePiece model that cut the training text, where `path` gives the columns.

    Returns:
        The tokens by score column, for `build_graph`.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "tokens.txt").write_text("a\\nb\\n|\\n")
    ...     tokens = read_tokens(pathlib.Path(folder, "tokens.txt"), blank="last")
    >>> tokens.names, tokens.blank, tokens.separator
    (('a', 'b', '|', '<blank>'), 3, 2)
    """
    listing = read_listing(path, language)
    names = _by_column(path, {**listing.table, **listing.added}, blank)
    if listing.added:
        log.info(f"The files beside {path} add columns for {some(list(listing.added.values()))}.")
    column = _find_blank(path, names, listing.blank if blank is None else blank)
    is_pieces = marks_of(names) is not None
    if separator is None and not is_pieces and listing.separator != names[column]:
        separator = listing.separator
    # Among pieces, "sil" is a syllable.
    silences = ("<sil>", "[sil]") if is_pieces or listing.sentencepiece else ("<sil>", "[sil]", "sil")
    return Tokens(
        tuple(names),
        column,
        None if separator is None and is_pieces else _find_separator(path, names, column, separator),
        next((c for c, name in enumerate(names) if name.lower() in silences and c != column), None),
        listing.sentencepiece if pieces is None else _matching_model(pieces, path, names),
        str(path),
    )


def check_tokens(path: StrPath, blank: int | None, digest: str | None, origin: str | None) -> None:
    """Raise unless this is the token list of a graph: that from `origin`, with this blank and digest."""
    if blank is None or digest is None:
        raise InputError(path, "the graph was not built from a token list", "leave out `tokens`")
    if digest not in _digests(path, blank):
        cause = f"these are not the tokens that the graph was built from ({origin})"
        raise InputError(path, cause, "build the graph again with them")


def _digests(path: StrPath, blank: int) -> Iterator[str]:
    """Of each list that a graph may have been built from: any language, with or without added tokens."""
    for listing in every_listing(path):
        for table in ({**listing.table, **listing.added}, dict(listing.table)):
            with suppress(InputError):  # The blank lies beyond this list.
                yield Tokens(tuple(_by_column(path, table, blank)), blank).digest


def _matching_model(pieces: StrPath, path: StrPath, names: list[str]) -> bytes:
    if (model := read_sentencepiece(pieces)) is None:
        raise InputError(pieces, "this is not a SentencePiece model", "give `pieces` the .model file")
    known = set(pieces_of(model))
    # A list may add characters, such as Chinese ones beside English pieces, and tokens of its own.
    longer = [name for name in names if len(name) > 1 and not SPECIAL.fullmatch(name)] or names
    if len(foreign := [name for name in longer if name not in known]) > max(len(longer) / 10, 4):
        cause = f"it lacks {len(foreign):,} of the pieces in {path} ({some(foreign)})"
        raise InputError(pieces, cause, "give the SentencePiece model that goes with those tokens")
    return model


def _by_column(path: StrPath, table: Table, blank: str | int | None) -> list[str]:
    if not 2 <= len(table) <= MAX_TOKENS:
        raise InputError(path, f"it lists {len(table):,} tokens", f"give from 2 to {MAX_TOKENS:,}")
    if blank == "last":
        table[max(table) + 1] = "<blank>"
    elif str(blank).isdecimal():
        table.setdefault(int(str(blank)[:10]), "<blank>")
    if (gap := next((column for column in range(len(table)) if column not in table), None)) is not None:
        remedy = "number the tokens by score column from 0"
        if max(table) == len(table) and min(table) >= 0 and blank is None:
            remedy += f", or give `blank={gap}` if that column is the blank"
        raise InputError(path, f"no token has column {gap}", remedy)
    names = [table[column] for column in range(len(table))]
    # Disambiguation symbols follow the tokens in a symbol table, and have no column. A piece may be "#1" too.
    end = len(names)
    while end > 2 and re.fullmatch(r"#\d+", names[end - 1]):
        end -= 1
    if "#0" in names[end:] or marks_of(names) is None:
        del names[end:]
    if names[0] == "<eps>" and names[1].lower() in _BLANKS:
        log.warning(f"{path}: <eps> stands before the blank, so each token's column is its number less one.")
        del names[0]
    return names


def _find_blank(path: StrPath, names: list[str], given: str | int | None) -> int:
    if given == "last":
        return len(names) - 1
    if given is not None:
        column = int(str(given)[:10]) if str(given).isdecimal() else _column_of(path, names, str(given))
        if column >= len(names):
            raise InputError(path, f"there are only {len(names)} tokens", "give `blank` a smaller column")
        return column
    if names[:4] == FAIRSEQ_START:
        log.warning(
            f"{path}: the tokens are in fairseq's order, so the blank is taken to be <s>, in column 0. "
            "If it is <pad>, give `blank='<pad>'`."
        )
        return 0
    for usual in (_BLANKS, _PADDING):
        found = [column for column, name in enumerate(names) if name.lower() in usual]
        if len(found) > 1:
            cause = f"both {names[found[0]]!r} and {names[found[1]]!r} could be the blank"
            raise InputError(path, cause, "name it with `blank`")
        if found:
            return found[0]
    remedy = "give `blank` with its name or column, or `blank='last'` if its column follows the listed tokens"
    raise InputError(path, "no token has one of the blank's usual names", remedy)


def _find_separator(path: StrPath, names: list[str], blank: int, given: str | None) -> int | None:
    if given is not None:
        if given != "none" and _column_of(path, names, given) == blank:
            raise InputError(path, f"{given!r} is the blank", "give `separator` another token")
        return None if given == "none" else _column_of(path, names, given)
    found = [c for c, name in enumerate(names) if name.lower() in (*SEPARATORS, WORD_MARK) and c != blank]
    if len(found) > 1:
        cause = f"both {names[found[0]]!r} and {names[found[1]]!r} could separate words"
        raise InputError(path, cause, "name the one that does with `separator`")
    return found[0] if found else None


def _column_of(path: StrPath, names: list[str], token: str) -> int:
    if token not in names:
        raise InputError(path, f"there is no token {token!r}", "give one that it lists")
    return names.index(token)
