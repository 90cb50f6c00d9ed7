"""Digests of content, by which earlier work is recognised."""

import hashlib
import json
from pathlib import Path

from wfst.errors import StrPath
from wfst.formats.text import open_binary

_LENGTH = 32


def value_digest(*values: object) -> str:
    """A digest of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:_LENGTH]


def content_digest(path: StrPath) -> str:
    """A digest of a file's bytes, or of the names and bytes of a folder's files that are not hidden."""
    if not Path(path).is_dir():
        with open_binary(path) as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:_LENGTH]  # type: ignore[arg-type]
    names = sorted(file.relative_to(path) for file in Path(path).rglob("*") if file.is_file())
    visible = (name for name in names if not any(part.startswith(".") for part in name.parts))
    return value_digest([(name.as_posix(), content_digest(Path(path, name))) for name in visible])
