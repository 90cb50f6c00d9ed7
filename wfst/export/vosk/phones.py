"""The phones of a Vosk model, which may have no phones.txt, or that of another model."""

from wfst.acoustic.kaldi.hmms import fitted_table
from wfst.acoustic.kaldi.model import model_file
from wfst.acoustic.kaldi.phones import BOUNDARIES, without_position
from wfst.acoustic.kaldi.transitions import Transitions
from wfst.errors import InputError, StrPath
from wfst.export.vosk.folder import VoskModel
from wfst.files.text import read_lines
from wfst.fst.symbols import read_symbols
from wfst.progress import log

_SUFFIXES = {boundary: suffix for suffix, boundary in BOUNDARIES.items()}


def phone_table(model: VoskModel, transitions: Transitions, given: StrPath | None) -> tuple[str, ...]:
    """By Kaldi's number, with their positions in the word. Phones with no known name are p1, p2 and so on."""
    suffixes = _listed_suffixes(model, transitions) if model.word_boundary.is_file() else None
    path = given or model_file(model.folder, "phones.txt")
    if path is not None:
        try:
            return _named(path, transitions, suffixes)
        except InputError:
            if given is not None or suffixes is None:
                raise
            log.warning(f"{path} is not this model's own, so its phones are numbered. `phones` names them.")
    if suffixes is None:
        cause = f"it has neither phones.txt nor {model.word_boundary.name}, so its words cannot be read"
        raise InputError(model.folder, cause, "give the phones.txt that it was trained with as `phones`")
    return _numbered(suffixes)


def _named(path: StrPath, transitions: Transitions, suffixes: dict[int, str] | None) -> tuple[str, ...]:
    table = fitted_table(read_symbols(path), path, transitions)
    own = {number: name.removeprefix(without_position(name)) for number, name in enumerate(table) if name}
    if not any(own.values()):
        remedy = "build a graph with wfst graph --model and --lexicon, and export it with --for kaldi"
        raise InputError(path, "these phones do not show where a word begins and ends", remedy)
    if suffixes not in (None, own):
        cause = "its phones have other positions than the model's word_boundary.int gives"
        raise InputError(path, cause, "give the phones.txt that the model was trained with")
    return table


def _listed_suffixes(model: VoskModel, transitions: Transitions) -> dict[int, str]:
    path = model.word_boundary
    suffixes = {}
    for number, line in read_lines(path):
        fields = line.split()
        if len(fields) != 2 or not fields[0].isdecimal() or fields[1] not in _SUFFIXES:
            raise InputError(path, "expected a phone's number and position", "unpack the model again", number)
        suffixes[int(fields[0])] = _SUFFIXES[fields[1]]
    if suffixes.keys() != transitions.topology.keys():
        raise InputError(path, "it has other phones than final.mdl", "unpack the model again")
    return suffixes


def _numbered(suffixes: dict[int, str]) -> tuple[str, ...]:
    """Kaldi lists the positions of a phone together, and a silence between words first."""
    table = [""] * (max(suffixes) + 1)
    phone = 0
    for number, suffix in sorted(suffixes.items()):
        if phone == 0 or suffix == "" or f"p{phone}{suffix}" in table:
            phone += 1
        table[number] = f"p{phone}{suffix}"
    return tuple(table)
