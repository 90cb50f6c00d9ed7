"""The files that list a CTC model's tokens, each read by the rules of the tool that writes it."""

import json
import re
import unicodedata
from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from wfst.errors import InputError, StrPath, require
from wfst.files.text import open_binary, read_text
from wfst.progress import log
from wfst.words import some

MAX_TOKENS = 1_000_000
FAIRSEQ_START = ["<s>", "<pad>", "</s>", "<unk>"]

Table = dict[int, str]  # tokens by column


class Listing(NamedTuple):
    """A file's tokens, and what the file or its neighbours say of them."""

    table: Table
    sentencepiece: bytes | None = None
    added: Mapping[int, str] = {}  # the columns that files beside it add
    blank: int | None = None
    separator: str | None = None


def read_listing(path: StrPath, language: str | None = None) -> Listing:
    """Read a token file of any kind. `language` chooses from a vocab.json that has several."""
    if (model := read_sentencepiece(path)) is not None:
        listing = Listing(dict(enumerate(pieces_of(model))), model)
    elif _is_json(path, text := read_text(path)):
        return _from_json(path, _parse(path, text), language)
    else:
        listing = _from_lines(path, text)
    if language is not None:
        raise InputError(path, "it has the tokens of one language only", "leave out `language`")
    return listing


def every_listing(path: StrPath) -> Iterator[Listing]:
    """A file's one listing, or that of each of its languages."""
    if read_sentencepiece(path) is None and _is_json(path, text := read_text(path)):
        content = _parse(path, text)
        languages: list[str | None] = [*_languages(content)]
        yield from (_from_json(path, content, language) for language in languages or [None])
    else:
        yield read_listing(path)


def read_sentencepiece(path: StrPath) -> bytes | None:
    """The bytes of a SentencePiece model, or None for a file of another kind."""
    with open_binary(path) as file:
        head = file.read(64)
        # A model opens with its first piece, a message within a message.
        if not re.match(rb"\n[\x05-\x7f]\n[\x01-\x7f].*\x15", head, re.DOTALL):
            return None
        model = head + file.read()
    try:
        pieces_of(model)
    except (RuntimeError, OSError, ValueError):
        raise InputError(path, "this SentencePiece model is damaged", "copy it again") from None
    return model


def load_sentencepiece(model: bytes) -> Any:
    return require("sentencepiece", "subwords").SentencePieceProcessor(model_proto=model)


def pieces_of(model: bytes) -> list[str]:
    processor = load_sentencepiece(model)
    return [processor.id_to_piece(number) for number in range(len(processor))]


def read_settings(path: Path) -> dict[str, Any]:
    """One of the JSON objects that Transformers saves beside a model; empty if there is no such file."""
    if not path.is_file():
        return {}
    if not isinstance(settings := _parse(path, read_text(path)), dict):
        raise InputError(path, "expected a JSON object", "copy the file again")
    return settings


def _is_json(path: StrPath, text: str) -> bool:
    looks_so = re.match(r'\s*(\{\s*["}]|\[\s*")', text) and text.rstrip()[-1] in "}]"
    return bool(looks_so) or str(path).endswith(".json")


def _parse(path: StrPath, text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(path, f"this is not valid JSON ({error})", "copy the model's file again") from None


def _languages(content: Any) -> list[str]:
    is_nested = isinstance(content, dict) and all(isinstance(each, dict) for each in content.values())
    return list(content) if is_nested else []


def _from_json(path: StrPath, content: Any, language: str | None) -> Listing:
    # Transformers reads the files beside a vocabulary only if it has this name.
    folder = Path(path).parent if Path(path).name == "vocab.json" else None
    tokenizer = read_settings(folder / "tokenizer_config.json") if folder else {}
    if languages := _languages(content):
        content = content[_choose_language(path, languages, language, tokenizer.get("target_lang"))]
    elif language is not None:
        raise InputError(path, "it has the tokens of one language only", "leave out `language`")
    if isinstance(content, dict) and isinstance(content.get("labels"), list):  # pyctcdecode's alphabet.json
        content = content["labels"]
    if isinstance(content, dict) and isinstance(content.get("model"), dict):
        return Listing(_from_tokenizer(path, content))
    table = _json_table(path, content)
    if folder is None:
        return Listing(table)
    # Added tokens and sizes describe one language: the one that the model was saved with.
    is_saved = len(languages) < 2 or language in (None, tokenizer.get("target_lang"))
    config = read_settings(folder / "config.json") if is_saved else {}
    added = _added_tokens(folder, tokenizer, table, config.get("vocab_size")) if is_saved else {}
    names = {name: column for column, name in (table | added).items()}
    padding, delimiter = (_content(tokenizer.get(key)) for key in ("pad_token", "word_delimiter_token"))
    blank = config.get("pad_token_id") if padding is None else names.get(padding)
    # Models converted from fairseq keep its blank in column 0, whatever their tokenizer calls padding.
    is_sure = type(blank) is int and blank in names.values() and config.get("pad_token_id", blank) == blank
    if not config and [table.get(column) for column in range(4)] == FAIRSEQ_START:
        is_sure = False
    return Listing(table, None, added, blank if is_sure else None, delimiter if delimiter in names else None)


def _choose_language(path: StrPath, languages: list[str], given: str | None, saved: object) -> str:
    if given is None and len(languages) == 1:
        return languages[0]
    if given is None and saved in languages:
        log.info(f"The language is {saved}, as tokenizer_config.json says; `language` chooses another.")
        return str(saved)
    if given is None or given not in languages:
        lack = "" if given is None else f", and not of {given!r}"
        cause = f"it has the tokens of {len(languages):,} languages ({some(languages)}){lack}"
        raise InputError(path, cause, "name one of them with `language`")
    return given


def _content(token: Any) -> str | None:
    """Transformers saves a token as a string, or as an object."""
    token = token.get("content") if isinstance(token, dict) else token
    return token if isinstance(token, str) else None


def _added_tokens(folder: Path, tokenizer: dict[str, Any], table: Table, width: object) -> Table:
    """The columns after those of vocab.json: as many as config.json says, or else one an added token."""
    added = _json_table(folder / "added_tokens.json", read_settings(folder / "added_tokens.json"))
    if isinstance(decoder := tokenizer.get("added_tokens_decoder"), dict):
        for column, token in decoder.items():
            if re.fullmatch("[0-9]{1,9}", column) and (name := _content(token)):
                added[int(column)] = name
    if type(width) is int and len(table) <= width <= MAX_TOKENS:
        added = {column: added.get(column, f"<unused{column}>") for column in range(len(table), width)}
    return {column: name for column, name in added.items() if column not in table}


def _from_tokenizer(path: StrPath, content: dict[str, Any]) -> Table:
    """The tokenizer.json of Hugging Face's fast tokenizers."""
    vocabulary = content["model"].get("vocab")
    added = content.get("added_tokens")
    if isinstance(vocabulary, list):  # a unigram model's pieces, with their scores
        vocabulary = [entry[0] if entry and isinstance(entry, list) else None for entry in vocabulary]
    extra = [each for each in added if isinstance(each, dict)] if isinstance(added, list) else []
    return _json_table(path, vocabulary) | _json_table(path, {_content(e): e.get("id") for e in extra})


def _json_table(path: StrPath, content: Any) -> Table:
    if isinstance(content, list):
        content = [(token, column) for column, token in enumerate(content)]
    elif isinstance(content, dict):
        content = list(content.items())
    if not isinstance(content, list) or any(type(t) is not str or type(c) is not int for t, c in content):
        cause = 'expected tokens and their columns, as in {"<pad>": 0, "a": 1}'
        raise InputError(path, cause, "give the model's vocab.json")
    return _table(path, [(None, unicodedata.normalize("NFC", token), column) for token, column in content])


def _from_lines(path: StrPath, text: str) -> Listing:
    rows = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line]
    letters = [line.replace("\\#", "#") for _, line in rows if not line.startswith("#")]
    has_comments = any(re.match(r"# \D", line) for _, line in rows)
    if has_comments and letters and all(len(letter) == 1 for letter in letters):
        return Listing(dict(enumerate([*letters, "<blank>"])))  # DeepSpeech's alphabet.txt
    lines = [(number, line.removesuffix(" #fairseq:overwrite").split()) for number, line in rows]
    if all(len(fields) <= 1 for _, fields in lines):
        if sum(not fields for _, fields in lines) > 1:
            cause = "several lines hold only white space, and so it is unclear which are tokens"
            raise InputError(path, cause, "put its column after each token")
        return Listing(dict(enumerate(fields[0] if fields else " " for _, fields in lines)))
    if "\t-" in text and all(len(f) == 2 and re.fullmatch(r"0|-[\d.]+(e-\d+)?", f[1]) for _, f in lines):
        return Listing(dict(enumerate(fields[0] for _, fields in lines)))  # SentencePiece's .vocab
    entries: list[tuple[int | None, str, int]] = []
    for number, fields in lines:
        if fields and (len(fields) > 2 or not fields[-1].isdecimal() or len(fields[-1]) > 18):
            raise InputError(path, "expected a token and its column", "give the model's tokens.txt", number)
        if fields:  # A number alone is the column of the space.
            entries.append((number, fields[0] if len(fields) == 2 else " ", int(fields[-1])))
    tokens = [token for _, token, _ in entries]
    numbers = [number for _, _, number in entries]
    if _are_counts(path, tokens, numbers):
        log.info(f"{path} is fairseq's dictionary, so its tokens follow {' '.join(FAIRSEQ_START)}.")
        return Listing(dict(enumerate([*FAIRSEQ_START, *tokens])), blank=0)
    return Listing(_table(path, entries))


def _are_counts(path: StrPath, tokens: list[str], numbers: list[int]) -> bool:
    """Whether this is fairseq's dictionary: it has no special tokens, and its numbers cannot be columns."""
    if len(tokens) < 2 or any(re.fullmatch(r"<.+>|\[[A-Za-z]+\]", token) for token in tokens):
        return False
    is_falling = all(before >= after for before, after in pairwise(numbers))
    could_be_columns = len(set(numbers)) == len(numbers) and max(numbers) <= len(numbers)
    return not could_be_columns and (is_falling or Path(path).name.startswith("dict."))


def _table(path: StrPath, entries: list[tuple[int | None, str, int]]) -> Table:
    table: Table = {}
    for line, token, column in entries:
        if table.setdefault(column, token) != token:
            cause = f"{table[column]!r} and {token!r} share column {column}"
            raise InputError(path, cause, "number the tokens by score column, from 0", line)
    return table
