"""Find and load Home Assistant's sentences: a user's files, its own for a language, or both."""

import os
from pathlib import Path
from typing import Any

from wfst.errors import InputError, StrPath, require
from wfst.files.text import read_text
from wfst.progress import log

BUILT_IN = "home-assistant:"  # with a language's code, or with the path of sentences to add
SUFFIXES = (".yaml", ".yml")

_EXTRA = "home-assistant"
_KEYS = {"intents", "lists", "expansion_rules", "skip_words", "responses", "settings"}
_LAYOUT = 'give it the keys "language" and "intents", as the files in custom_sentences have'


def names_sentences(source: StrPath) -> bool:
    """Whether its name alone tells."""
    if os.path.isdir(source):
        return any(_is_yaml(path) for depth in ("*", "*/*") for path in Path(source).glob(depth))
    return _is_yaml(source) or _is_built_in(source)


def load_intents(source: StrPath) -> Any:
    """`hassil.Intents`. As in Home Assistant, a user's files are merged into its own lists and rules."""
    hassil = require("hassil", _EXTRA)
    name = os.fspath(source).removeprefix(BUILT_IN) if _is_built_in(source) else os.fspath(source)
    content = _built_in(name) if _is_built_in(source) else None
    if content is None:
        if _is_built_in(source) and not os.path.exists(name):
            remedy = f"give a language, as in {BUILT_IN}en, or the folder of your own sentences"
            raise InputError(source, "Home Assistant has no such language, and there is no such file", remedy)
        content = _with_files(name, _is_built_in(source))
    try:
        return hassil.Intents.from_dict(content)
    except Exception as error:  # It checks little, so a misplaced key may raise anything.
        cause = f"hassil cannot read it ({type(error).__name__}: {error})"
        raise InputError(source, cause, _LAYOUT) from None


def _with_files(source: str, has_built_in_sentences: bool) -> dict[str, Any]:
    documents = {path: _document(path) for path in _files_of(source)}
    languages = {str(each["language"]) for each in documents.values() if "language" in each}
    if len(languages) > 1:
        cause = f"these sentences are in several languages ({', '.join(sorted(languages))})"
        raise InputError(source, cause, "name the folder of one")
    if not languages:
        raise InputError(source, "these are not Home Assistant's sentences", _LAYOUT)
    (language,) = languages
    content = _built_in(language) or {"language": language}
    if not has_built_in_sentences:
        content["intents"] = {}
    elif "intents" not in content:
        raise InputError(source, f"Home Assistant has no sentences in {language!r}", f"leave out {BUILT_IN}")
    for path, document in documents.items():
        try:
            require("hassil.util", _EXTRA).merge_dict(content, document)
        except (AssertionError, AttributeError, RecursionError, TypeError):
            raise InputError(path, "these are not Home Assistant's sentences", _LAYOUT) from None
    if not content["intents"]:
        remedy = f"{_LAYOUT}; for Home Assistant's own sentences, give {BUILT_IN}{language}"
        raise InputError(source, "it has no intents", remedy)
    for path, document in documents.items():
        if document and not _KEYS & document.keys():
            log.warning(f"{path}: it has no intents, lists or rules, and so adds nothing.")
    return content


def _is_built_in(source: StrPath) -> bool:
    return os.fspath(source).startswith(BUILT_IN) and not os.path.exists(source)


def _built_in(language: str) -> dict[str, Any] | None:
    package = require("home_assistant_intents", _EXTRA)
    return dict(package.get_intents(language)) if language in package.get_languages() else None


def _is_yaml(path: StrPath) -> bool:
    return os.fspath(path).lower().endswith(SUFFIXES)


def _files_of(source: str) -> list[Path]:
    return sorted(filter(_is_yaml, Path(source).rglob("*"))) if os.path.isdir(source) else [Path(source)]


def _document(path: Path) -> dict[str, Any]:
    """Keys that have no value are left out, as when all their entries are comments."""
    yaml = require("yaml", _EXTRA)
    try:
        document = yaml.load(read_text(path), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        cause = f"this is not YAML ({getattr(error, 'problem', None) or error})"
        remedy = "check its indentation, and put each sentence in quotes"
        raise InputError(path, cause, remedy, mark and mark.line + 1) from None
    if not isinstance(document, dict | None):
        raise InputError(path, "these are not Home Assistant's sentences", _LAYOUT)
    return {key: value for key, value in (document or {}).items() if value is not None}
