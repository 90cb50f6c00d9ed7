"""Find and load Home Assistant's sentences: a file, a folder of them, or its own for a language."""

import os
from pathlib import Path
from typing import Any

from wfst.errors import InputError, StrPath, require
from wfst.files.text import read_text

BUILT_IN = "home-assistant:"  # with a language's code
SUFFIXES = (".yaml", ".yml")

_EXTRA = "home-assistant"
_LAYOUT = "give it `language` and `intents`, as Home Assistant's custom_sentences have them"


def names_sentences(source: StrPath) -> bool:
    """Whether its name alone tells."""
    if os.path.isdir(source):
        return bool(_files_in(source))
    name = os.fspath(source)
    return name.lower().endswith(SUFFIXES) or (name.startswith(BUILT_IN) and not os.path.exists(name))


def load_intents(source: StrPath) -> Any:
    """`hassil.Intents`. As in Home Assistant, a user's sentences may use its own lists and rules."""
    hassil = require("hassil", _EXTRA)
    name = os.fspath(source)
    if name.startswith(BUILT_IN) and not os.path.exists(name):
        if (content := _built_in(name.removeprefix(BUILT_IN))) is None:
            raise InputError(
                name, "Home Assistant has no sentences in this language", f"give such as {BUILT_IN}en"
            )
    else:
        content = {}
        for path in _files_in(source) if os.path.isdir(source) else [source]:
            _merge(content, path)
        if not (isinstance(content.get("language"), str) and content.get("intents")):
            raise InputError(source, "these are not Home Assistant's sentences", _LAYOUT)
        common = _built_in(content["language"]) or {}
        for key in ("lists", "expansion_rules"):
            content[key] = common.get(key, {}) | (own if isinstance(own := content.get(key), dict) else {})
    try:
        return hassil.Intents.from_dict(content)
    except Exception as error:  # It checks little, so a misplaced key may raise anything.
        raise InputError(
            source, f"hassil cannot read it ({type(error).__name__}: {error})", _LAYOUT
        ) from None


def _built_in(language: str) -> dict[str, Any] | None:
    package = require("home_assistant_intents", _EXTRA)
    return dict(package.get_intents(language)) if language in package.get_languages() else None


def _files_in(folder: StrPath) -> list[Path]:
    return sorted(path for path in Path(folder).iterdir() if path.suffix.lower() in SUFFIXES)


def _merge(content: dict[str, Any], path: StrPath) -> None:
    yaml = require("yaml", _EXTRA)
    try:
        document = yaml.load(read_text(path), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        cause = f"this is not YAML ({getattr(error, 'problem', None) or error})"
        remedy = "check its indentation, and put each sentence in quotes"
        raise InputError(path, cause, remedy, mark and mark.line + 1) from None
    try:
        require("hassil.util", _EXTRA).merge_dict(content, document or {})
    except (AssertionError, AttributeError, RecursionError, TypeError):
        raise InputError(path, "these are not Home Assistant's sentences", _LAYOUT) from None
