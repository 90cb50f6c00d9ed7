"""Kaldi's phones, which are mostly ours at each position in the word: AH_B, AH_I, AH_E and AH_S."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from wfst.errors import InputError, StrPath
from wfst.files.text import read_text
from wfst.words import fold, some

POSITION_SUFFIXES = ("_I", "_B", "_E", "_S", "")  # by position; a pause has none
BOUNDARIES = {"": "nonword", "_B": "begin", "_E": "end", "_I": "internal", "_S": "singleton"}

_SUFFIX = re.compile(r"(?<=.)_[BEIS]$")
_USUAL_SILENCES = ("sil", "<sil>", "sp", "pau")


def without_position(name: str) -> str:
    return _SUFFIX.sub("", name)


def variants_of(table: Sequence[str]) -> dict[str, list[str]]:
    """Each phone's entries in a phones.txt."""
    variants: dict[str, list[str]] = {}
    for name in table[1:]:
        if name and not name.startswith("#"):
            variants.setdefault(without_position(name), []).append(name)
    return variants


def at_position(phone: str, suffix: str, variants: Collection[str]) -> str:
    """Some tables give positions to no phone, and some give none to silence."""
    return phone + suffix if phone + suffix in variants or phone not in variants else phone


def find_silence(phones: Collection[str], table: StrPath, usual: str | None = None) -> str | None:
    """The phone that Kaldi's lists beside the table name, or else one with a usual name."""
    folder = Path(table).parent
    for listing in (folder / "phones/optional_silence.txt", folder / "graph/phones/optional_silence.txt"):
        if listing.is_file() and (listed := read_text(listing).strip()) in phones:
            return listed
    names = [usual or "sil", *_USUAL_SILENCES]
    return next((phone for name in names for phone in phones if fold(phone) == fold(name)), None)


def chosen_silence(given: str | None, found: str | None, phones: Collection[str], table: StrPath) -> str:
    silence = found if given is None else given
    if silence is None or silence not in phones:
        cause = "no silence phone has a usual name" if given is None else f"there is no phone {given!r}"
        remedy = f"name the phone that may stand between words with `silence`; it has {some(list(phones))}"
        raise InputError(table, cause, remedy)
    return silence
