"""The files that hold a network's weights, and their digests."""

import re
from pathlib import Path

from wfst.files.container import map_file
from wfst.files.digest import content_digest

# The bytes that name the file of a tensor's external data, up to the length of that name.
_LOCATION = b"\x0a\x08location\x12"
_SHA_256 = re.compile(r"[0-9a-f]{64}")


def external_files(network: Path) -> list[str]:
    """The files that an ONNX file names for its tensors, in any subgraph. They are relative to its folder."""
    data = map_file(network)
    names = set()
    end = 0
    while (found := data.find(_LOCATION, end)) >= 0:
        start = found + len(_LOCATION) + 1
        length = int.from_bytes(data[start - 1 : start])
        if length >= 128:  # It goes on in a second byte, seven bits in each.
            length += 128 * (int.from_bytes(data[start : start + 1]) - 1)
            start += 1
        end = start + length
        names.add(data[start:end].decode(errors="replace"))
    return sorted(name for name in names if name.isprintable())


def weights_digest(file: Path) -> str:
    """Its `content_digest`. The hub's cache names a large file by its SHA-256, which saves reading it."""
    real = file.resolve()
    if real.parent.name == "blobs" and _SHA_256.fullmatch(real.name):
        return real.name[:32]
    return content_digest(file)
