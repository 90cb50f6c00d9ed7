"""A Kaldi model's folder. Graphs are built for it and searched here, but Kaldi computes its scores."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, NoReturn

from wfst.acoustic.kaldi.hmms import KaldiHmms, fitted_table, fitted_tree
from wfst.acoustic.kaldi.phones import find_silence, variants_of
from wfst.acoustic.kaldi.transitions import Transitions, parse_transitions
from wfst.acoustic.model import Defaults, ScoreStream
from wfst.arrays import Float32
from wfst.data.audio import Audio, AudioBlocks
from wfst.data.utterance import Utterance
from wfst.errors import InputError, StrPath, WfstError
from wfst.files.container import map_file
from wfst.files.digest import fingerprint
from wfst.files.text import read_text
from wfst.fst.symbols import read_symbols
from wfst.lexicon.pronunciations import Lexicon

_FRAME_SECONDS = 0.01
_CHAIN_SUBSAMPLING = 3
_MAX_ACTIVE = 7000


class Conventions(NamedTuple):
    """How Kaldi's recipes decode with a kind of model."""

    acoustic_scale: float
    self_loop_scale: float
    beam: float  # at that scale
    frame_seconds: float


def is_kaldi_model(folder: StrPath) -> bool:
    return model_file(folder, "final.mdl") is not None


def model_file(folder: StrPath, name: str) -> Path | None:
    """Kaldi keeps a model's files together, and Vosk in am and graph."""
    paths = (Path(folder, place, name) for place in (".", "am", "graph"))
    return next((path for path in paths if path.is_file()), None)


def read_transitions(folder: StrPath) -> Transitions:
    if (path := model_file(folder, "final.mdl")) is None:
        cause = "this is not a Kaldi model's folder" if Path(folder).exists() else "no such folder"
        raise InputError(folder, cause, "give the folder that holds final.mdl")
    return parse_transitions(map_file(path), path)


def conventions_of(folder: StrPath, transitions: Transitions) -> Conventions:
    subsampling = _subsampling(Path(folder)) or (_CHAIN_SUBSAMPLING if transitions.is_chain else 1)
    if transitions.is_chain or subsampling > 1:
        return Conventions(1.0, 1.0, 15.0, _FRAME_SECONDS * subsampling)
    if transitions.is_gmm:
        return Conventions(1 / 12, 0.1, 13.0, _FRAME_SECONDS)
    return Conventions(0.1, 0.1, 15.0, _FRAME_SECONDS)


def _subsampling(folder: Path) -> int | None:
    for name, pattern in (
        ("frame_subsampling_factor", r"^\s*([1-9]\d?)\s*$"),
        ("conf/model.conf", r"(?m)^--frame-subsampling-factor=([1-9]\d?)\b"),
    ):
        if (folder / name).is_file() and (found := re.search(pattern, read_text(folder / name))):
            return int(found[1])
    return None


class KaldiModel:
    """An `AcousticModel` that refuses audio. Only building a graph needs its tree and its phones.txt."""

    lexicon_path: Path | None = None
    by_speaker = False

    def __init__(self, folder: StrPath) -> None:
        self.source = str(Path(folder).resolve())
        self.transitions = read_transitions(folder)
        self.conventions = conventions_of(folder, self.transitions)
        self.frame_seconds = self.conventions.frame_seconds
        self.fingerprint = fingerprint([self.transitions.stored])
        alpha = 1 / self.conventions.acoustic_scale
        self.defaults = Defaults(alpha, 0.0, self.conventions.beam * alpha, _MAX_ACTIVE)

    @cached_property
    def units(self) -> KaldiHmms:
        tree_path = model_file(self.source, "tree")
        table_path = model_file(self.source, "phones.txt")
        if tree_path is None:
            remedy = "copy it here from where the model was trained; or adapt a Vosk model with wfst export"
            raise InputError(self.source, "this Kaldi model has no file named tree", remedy)
        if table_path is None:
            raise InputError(
                self.source, "this Kaldi model has no phones.txt", "copy that of its lang folder"
            )
        stored_tree = bytes(map_file(tree_path))
        table = fitted_table(read_symbols(table_path), table_path, self.transitions)
        phones = list(variants_of(table))
        silence = find_silence(phones, table_path)
        return KaldiHmms(
            self.transitions,
            fitted_tree(stored_tree, tree_path, self.transitions),
            stored_tree,
            table,
            silence=-1 if silence is None else phones.index(silence),
            acoustic_scale=self.conventions.acoustic_scale,
            self_loop_scale=self.conventions.self_loop_scale,
        )

    @property
    def width(self) -> int:
        return self.transitions.num_pdfs

    @property
    def sample_rate(self) -> int:
        refuse_audio(self.source)

    def pronunciations(self, words: Sequence[str]) -> Lexicon | None:
        return None

    def speaker_means(self, utterances: Iterable[Utterance]) -> dict[str | None, Float32]:
        return {}

    def score(self, audio: Audio, mean: Float32 | None = None) -> Float32:
        refuse_audio(self.source)

    def score_blocks(self, audio: Audio | AudioBlocks, mean: Float32 | None = None) -> Iterator[Float32]:
        refuse_audio(self.source)

    def stream(self, sample_rate: int) -> ScoreStream:
        refuse_audio(self.source)


def refuse_audio(source: str) -> NoReturn:
    raise WfstError(
        f"{source} is a Kaldi model, and wfst does not run Kaldi's features or networks. Decode the "
        "log-likelihoods that gmm-compute-likes or nnet3-compute writes, or export the graph for Kaldi."
    )
