"""Digests of content, by which earlier work is recognised."""

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from wfst.errors import StrPath
from wfst.files.text import is_binary, open_binary

_LENGTH = 32
_SAMPLES = 64
_SAMPLE_BYTES = 1 << 16


def bytes_digest(pieces: Iterable[Any]) -> str:
    """The SHA-256 of these bytes, or other buffers, laid end to end."""
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return digest.hexdigest()[:_LENGTH]


def fingerprint(pieces: Iterable[Any]) -> str:
    """A shorter digest. Stored files know each other by it, so its definition must not change."""
    return bytes_digest(pieces)[:16]


def value_digest(*values: object) -> str:
    """A digest of anything that JSON can hold."""
    return bytes_digest([json.dumps(values, sort_keys=True).encode()])


def content_digest(path: StrPath) -> str:
    """A digest of a file's bytes, or of the names and bytes of a folder's files that are not hidden."""
    if not Path(path).is_dir():
        with open_binary(path) as file:
            return bytes_digest(iter(lambda: file.read(1 << 20), b""))
    names = sorted(file.relative_to(path) for file in Path(path).rglob("*") if file.is_file())
    visible = (name for name in names if not any(part.startswith(".") for part in name.parts))
    return value_digest([(name.as_posix(), content_digest(Path(path, name))) for name in visible])


def edit_digest(path: StrPath) -> str:
    """A digest that changes when a file is edited.

    Text is read whole. A large binary file is only sampled: the tools that change one write it all anew.
    """
    size = os.path.getsize(path)
    if size <= _SAMPLES * _SAMPLE_BYTES or not is_binary(path):
        return content_digest(path)
    pieces = [b"%d" % size]
    with open_binary(path) as file:
        for sample in range(_SAMPLES):
            file.seek((size - _SAMPLE_BYTES) * sample // (_SAMPLES - 1))
            pieces.append(file.read(_SAMPLE_BYTES))
    return bytes_digest(pieces)
