"""pyctcdecode's interface, over `Recognizer`. docs/pyctcdecode.md lists the differences."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from wfst.decode.recognizer import Recognizer
from wfst.errors import StrPath
from wfst.graph.graph import Graph
from wfst.hub import HubName
from wfst.lattice.nbest import Hypothesis
from wfst.lattice.rescore import Rescorer
from wfst.lm.automaton import BOS
from wfst.lm.saved_decoder import FusionWeights, fetch_saved_decoder
from wfst.lm.store import LanguageModel, open_lm
from wfst.parallel import available_cores, map_in_threads
from wfst.search.pruning import Pruning
from wfst.text.corpus import MARKERS
from wfst.transcription import decoder_folder
from wfst.transcription.alphabet import SPACE, Alphabet, WrongValueError, letter_case_of, tokens_of
from wfst.transcription.beams import (
    BEAM_WIDTH,
    HOTWORD_WEIGHT,
    PRUNE_LOGP,
    TOKEN_MIN_LOGP,
    BatchBeam,
    LmState,
    OutputBeam,
    as_lattice_beam,
    as_pruning,
    as_word_bonuses,
    log_probabilities,
)
from wfst.transcription.weighted_lm import WeightedLm, checked_weights, fused_graph, with_weights

Outcome = TypeVar("Outcome")

_USUAL = FusionWeights()
_FRAME_SECONDS = 1e-6  # The true time is not known. With this one, times turn back into frames exactly.
_KEPT_WORDS = 20  # in a state; more than any n-gram's history


def build_ctcdecoder(
    labels: Iterable[str],
    kenlm_model_path: StrPath | None = None,
    unigrams: Iterable[str] | None = None,
    alpha: float = _USUAL.alpha,
    beta: float = _USUAL.beta,
    unk_score_offset: float = _USUAL.unk_score_offset,
    lm_score_boundary: bool = _USUAL.score_boundary,
) -> "BeamSearchDecoderCTC":
    """Make a decoder for a CTC model's scores, as pyctcdecode 0.5 does. Its graph is compiled only once.

    Args:
        labels: the model's labels, in the order of its columns.
        kenlm_model_path: whatever names a model to `load_lm`, such as a KenLM binary or "en-us". None gives
            the scores' own best reading.
        unigrams: the words to trust. The model's others count as unknown. By default all are trusted.
        alpha: the weight of the language model's log-probabilities.
        beta: a bonus for each word.
        unk_score_offset: lower values make unknown words rarer, in units of log10.
        lm_score_boundary: whether the language model scores the start and the end of a sentence.

    Returns:
        The decoder.

    >>> build_ctcdecoder(["", " ", "a", "b"]).decode([[0, 0, 9, 0], [0, 9, 0, 0], [0, 0, 0, 9]])
    'a b'
    """
    alphabet = Alphabet.build_alphabet(labels)
    if kenlm_model_path is None:
        return BeamSearchDecoderCTC(alphabet)
    lm = WeightedLm(kenlm_model_path, unigrams, alpha, beta, unk_score_offset, lm_score_boundary)
    return BeamSearchDecoderCTC(alphabet, lm)


class BeamSearchDecoderCTC:
    """Decodes a CTC model's scores, with pyctcdecode's methods. Threads may share it, and it can be pickled.

    Args:
        alphabet: the model's labels.
        language_model: None gives the scores' own best reading.

    >>> import wfst
    >>> decoder = wfst.BeamSearchDecoderCTC(wfst.Alphabet.build_alphabet(["", " ", "a"]))
    >>> decoder.decode_beams([[9, 0, 0], [0, 0, 9]])[0].text_frames
    [('a', (1, 2))]
    """

    def __init__(self, alphabet: Alphabet, language_model: WeightedLm | None = None) -> None:
        if not isinstance(alphabet, Alphabet) or not isinstance(language_model, WeightedLm | None):
            raise WrongValueError(
                "this takes a wfst.Alphabet and a wfst.WeightedLm. To give labels and a file, call "
                "wfst.build_ctcdecoder."
            )
        self._alphabet = alphabet
        self._language_model = language_model
        self._graph = fused_graph(tokens_of(alphabet), language_model)
        self._recognizers = functools.lru_cache(maxsize=4)(functools.partial(_new_recognizer, self._graph))
        self._cased = letter_case_of(alphabet)
        self._space = SPACE if alphabet.is_bpe or SPACE in alphabet.labels else ""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._alphabet, self._language_model)

    def decode(
        self,
        logits: ArrayLike,
        beam_width: int = BEAM_WIDTH,
        beam_prune_logp: float = PRUNE_LOGP,
        token_min_logp: float = TOKEN_MIN_LOGP,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = HOTWORD_WEIGHT,
        lm_start_state: LmState | None = None,
    ) -> str:
        """The best text. The arguments are those of `decode_beams`."""
        if self._needs_rescoring(lm_start_state):
            pruning = (beam_width, beam_prune_logp, token_min_logp)
            return self.decode_beams(logits, *pruning, False, hotwords, hotword_weight, lm_start_state)[
                0
            ].text
        scores = log_probabilities(logits, self._alphabet, token_min_logp)
        recognizer = self._recognizers(self._weights, as_pruning(beam_width, beam_prune_logp), None)
        bonuses = as_word_bonuses(hotwords, hotword_weight, self._language_model is not None)
        heard = recognizer.transcribe(scores, hotwords=bonuses)
        return self._space.join(map(self._cased, heard.words))

    def decode_beams(
        self,
        logits: ArrayLike,
        beam_width: int = BEAM_WIDTH,
        beam_prune_logp: float = PRUNE_LOGP,
        token_min_logp: float = TOKEN_MIN_LOGP,
        prune_history: bool = False,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = HOTWORD_WEIGHT,
        lm_start_state: LmState | None = None,
    ) -> list[OutputBeam]:
        """The best texts, with their words' frames and their scores.

        Args:
            logits: logits, log-probabilities or probabilities, frames by labels.
            beam_width: the most beams to give. The search keeps 3 times as many states.
            beam_prune_logp: how far below the best a beam may score. The search's beam is 1.2 times as wide.
            token_min_logp: above -5, a label this unlikely is passed over unless it is its frame's best.
            prune_history: of beams that end in the same words, give only the best.
            hotwords: words to favour, whether the language model has them or not.
            hotword_weight: how strongly. It stops growing at 17, or at 50 with no language model.
            lm_start_state: the `last_lm_state` of a beam that came before these scores.

        Returns:
            Named tuples of `text`, `last_lm_state`, `text_frames`, `logit_score` and `lm_score`, best first.
        """
        scores = log_probabilities(logits, self._alphabet, token_min_logp)
        pruning = as_pruning(beam_width, beam_prune_logp)
        widest = as_lattice_beam(beam_prune_logp)
        recognizer = self._recognizers(self._weights, pruning, widest)
        bonuses = as_word_bonuses(hotwords, hotword_weight, self._language_model is not None)
        lattice = recognizer.transcribe(scores, hotwords=bonuses).lattice
        assert lattice is not None
        before = self._words_before(lm_start_state)
        if self._needs_rescoring(lm_start_state):
            # A lattice that is not final pays nothing for the end of its sentence.
            lattice = replace(lattice, is_final=lattice.is_final and self._has_boundaries)
            lattice = Rescorer([lattice], self._model, None, None, before)(lattice)
        found = lattice.nbest(int(beam_width))
        remembered = max(getattr(self._graph.large_lm, "order", 1) - 1, 1)
        beams: dict[str, OutputBeam] = {}
        for each in found:
            if each.cost <= found[0].cost + widest:
                told_by = each.words[-remembered:] if prune_history else each.words
                beams.setdefault(self._cased(self._space.join(told_by)), self._as_beam(each, before))
        return list(beams.values())

    def decode_batch(
        self,
        pool: Any,
        logits_list: Iterable[ArrayLike],
        beam_width: int = BEAM_WIDTH,
        beam_prune_logp: float = PRUNE_LOGP,
        token_min_logp: float = TOKEN_MIN_LOGP,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = HOTWORD_WEIGHT,
    ) -> list[str]:
        """`decode` for each matrix, in as many threads as the `pool` has processes. None uses one."""
        options = (beam_width, beam_prune_logp, token_min_logp, _reusable(hotwords), hotword_weight)
        return _map(pool, lambda logits: self.decode(logits, *options), logits_list)

    def decode_beams_batch(
        self,
        pool: Any,
        logits_list: Iterable[ArrayLike],
        beam_width: int = BEAM_WIDTH,
        beam_prune_logp: float = PRUNE_LOGP,
        token_min_logp: float = TOKEN_MIN_LOGP,
        prune_history: bool = False,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = HOTWORD_WEIGHT,
    ) -> list[list[BatchBeam]]:
        """As `decode_batch`, for `decode_beams`. The beams lack `last_lm_state`."""
        pruning = (beam_width, beam_prune_logp, token_min_logp, prune_history)
        options = (*pruning, _reusable(hotwords), hotword_weight)
        found = _map(pool, lambda logits: self.decode_beams(logits, *options), logits_list)
        return [[BatchBeam(beam.text, *beam[2:]) for beam in beams] for beams in found]

    def reset_params(
        self,
        alpha: float | None = None,
        beta: float | None = None,
        unk_score_offset: float | None = None,
        lm_score_boundary: bool | None = None,
    ) -> None:
        """Change the weights that are not None. Nothing is compiled again."""
        if self._language_model is not None:
            self._language_model.reset_params(
                alpha=alpha, beta=beta, unk_score_offset=unk_score_offset, score_boundary=lm_score_boundary
            )

    def save_to_dir(self, filepath: StrPath) -> None:
        """Add alphabet.json and a `language_model` folder to a folder. pyctcdecode can load them too."""
        if self._language_model is not None:
            decoder_folder.write_weighted_lm(filepath, self._language_model, self._model)
        decoder_folder.write_alphabet(filepath, self._alphabet)

    @classmethod
    def load_from_dir(cls, filepath: StrPath, unigram_encoding: str | None = None) -> "BeamSearchDecoderCTC":
        """Load what `save_to_dir`, pyctcdecode or Transformers has saved."""
        alphabet = decoder_folder.read_alphabet(filepath)
        return cls(alphabet, decoder_folder.read_weighted_lm(filepath, unigram_encoding))

    @classmethod
    def load_from_hf_hub(
        cls, model_id: str, cache_dir: StrPath | None = None, **kwargs: Any
    ) -> "BeamSearchDecoderCTC":
        """Fetch the decoder of a repository. `revision`, `token` and `local_files_only` are heeded."""
        token = kwargs.get("token", kwargs.get("use_auth_token"))
        is_offline = bool(kwargs.get("local_files_only"))
        name = HubName(model_id, kwargs.get("revision"))
        folder = fetch_saved_decoder(name, cache_dir=cache_dir, token=token, local_files_only=is_offline)
        return cls.load_from_dir(folder)

    def cleanup(self) -> None:
        """Free the searches. The rest goes with the decoder itself."""
        self._recognizers.cache_clear()

    @classmethod
    def clear_class_models(cls) -> None:
        """There is nothing to clear: no model outlives its decoder."""

    @property
    def _weights(self) -> FusionWeights | None:
        return None if self._language_model is None else checked_weights(self._language_model.weights)

    @property
    def _model(self) -> LanguageModel:
        assert self._graph.large_lm is not None
        return open_lm(self._graph.large_lm)

    @property
    def _has_boundaries(self) -> bool:
        return self._language_model is not None and self._language_model.score_boundary

    def _needs_rescoring(self, state: LmState | None) -> bool:
        """The search hears a whole sentence. Any other start or end is applied to its lattice."""
        return self._language_model is not None and (state is not None or not self._has_boundaries)

    def _words_before(self, state: LmState | None) -> tuple[str, ...]:
        if not isinstance(state, LmState | None):
            raise WrongValueError("`lm_start_state` is not ours. Give a beam's `last_lm_state`, or None.")
        return (MARKERS[BOS],) * self._has_boundaries if state is None else state.words

    def _as_beam(self, heard: Hypothesis, before: tuple[str, ...]) -> OutputBeam:
        words = list(map(self._cased, heard.words))
        frames = [(round(a / _FRAME_SECONDS), round(b / _FRAME_SECONDS)) for a, b in heard.times or ()]
        text = self._space.join(words)
        timed = list(zip(words, frames, strict=True))
        if self._language_model is None:
            return OutputBeam(text, None, timed, -heard.acoustic_cost, -heard.acoustic_cost)
        state = LmState((*before, *heard.words)[-_KEPT_WORDS:])
        return OutputBeam(text, state, timed, -heard.acoustic_cost, -heard.cost)


def _new_recognizer(
    graph: Graph, weights: FusionWeights | None, pruning: Pruning, lattice_beam: float | None
) -> Recognizer:
    return Recognizer(
        graph if weights is None else with_weights(graph, weights),
        pruning=pruning,
        frame_seconds=_FRAME_SECONDS,
        lattices=lattice_beam is not None,
        lattice_beam=lattice_beam,
    )


def _reusable(hotwords: Iterable[str] | None) -> Iterable[str] | None:
    return hotwords if isinstance(hotwords, str | None) else list(hotwords)


def _map(pool: Any, work: Callable[[ArrayLike], Outcome], matrices: Iterable[ArrayLike]) -> list[Outcome]:
    """The search runs without the interpreter's lock, so threads do what the pool's processes would."""
    if pool is None:
        return list(map(work, matrices))
    return list(map_in_threads(work, matrices, getattr(pool, "_processes", None) or available_cores()))
