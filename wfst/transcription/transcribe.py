"""From recordings to readable text in one step."""

import os
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from wfst.acoustic.model import AcousticModel
from wfst.compiler.spelled_words import spells_words
from wfst.data.audio import Audio
from wfst.decode.recognizer import Data, Recognizer, as_utterances
from wfst.errors import StrPath, WfstError
from wfst.files.digest import value_digest
from wfst.files.output import is_stream
from wfst.graph.folder import save_graph
from wfst.graph.graph import Graph
from wfst.lexicon.hotwords import Hotwords
from wfst.lm.automaton import BackoffAutomaton
from wfst.lm.store import ENGLISH_LM, LanguageModel, load_lm
from wfst.misuse import explaining_types
from wfst.progress import log, silenced
from wfst.text.corpus import MARKERS
from wfst.text.written.forms import rules_only
from wfst.transcription.cache import cached_graph, file_key, graph_folder, lm_key, model_key
from wfst.transcription.choices import are_installed, choose_model, speaks_english
from wfst.words import some

Prose = StrPath | Iterable[StrPath]

# With half each, no word is less than half as likely as under the better model, whatever the prose is about.
_PROSE_WEIGHT = 0.5
_ORDER = 3


class Transcriber:
    """The choices for one model and one prose. The graph is built when it is first needed, or recalled."""

    def __init__(
        self,
        text: Prose | None = None,
        model: AcousticModel | StrPath | None = None,
        language: str | None = None,
        extra_lexicon: StrPath | None = None,
    ) -> None:
        self._prose = [] if text is None else [text] if isinstance(text, str | os.PathLike) else [*text]
        for path in self._prose:
            if is_stream(path) or not os.path.exists(path):
                raise WfstError(f"{os.fspath(path)[:200]}: no such file. Give `text` as a file of prose.")
        self.model = choose_model(model, language)
        self._is_english = speaks_english(self.model, language)
        self._language = None if self._is_english else language
        self._extra_lexicon = extra_lexicon
        self._has_general_lm = self._is_english and are_installed("pocketsphinx")
        if self._is_english and not self._has_general_lm:
            log.info("For a general English language model, run: pip install 'ktss-wfst[en-us]'")
        if not (self._prose or self._has_general_lm or spells_words(self.model)):
            raise WfstError(f"{self.model.source} cannot spell words by itself. Give some prose as `text`.")
        self._inputs = {
            "transcribe": model_key(self.model),
            "general": self._has_general_lm and lm_key(ENGLISH_LM),
            "prose": [file_key(path) for path in self._prose],
            "language": [self._is_english, self._language],
            "lexicon": extra_lexicon and file_key(extra_lexicon),
        }

    @property
    def name(self) -> Path:
        """Differs when the graph would."""
        return graph_folder() / f"transcribe-{value_digest(self._inputs)}"

    def recognizer(self, keep_graph: StrPath | None = None, **options: Any) -> Recognizer:
        graph = cached_graph(self._inputs, self._build)
        if keep_graph is not None:
            save_graph(graph, keep_graph)
        return Recognizer(graph, model=self.model, endpoint=True, written=True, **options)

    def _build(self) -> Graph:
        from wfst.compiler.build import build_graph
        from wfst.lm.mix import mix_lms

        log.info("Building a graph, which is kept for the next time. The first can take a minute.")
        own = self._own_lm()
        lm: LanguageModel | None = own
        if self._has_general_lm:
            weights = [1 - _PROSE_WEIGHT, _PROSE_WEIGHT]
            lm = load_lm(ENGLISH_LM) if own is None else mix_lms([ENGLISH_LM, own], weights)
        # The user can do nothing about the general model's words, so only their own are reported.
        is_quiet = self._has_general_lm and self._extra_lexicon is None
        with silenced() if is_quiet else nullcontext():
            graph = build_graph(
                lm,
                model=self.model,
                extra_lexicon=self._extra_lexicon,
                lm_in_search=lm is not None,
                spell_unknown=lm is not None and spells_words(self.model),
            )
        if is_quiet and own is not None:
            self._report(own.words[len(MARKERS) :], graph)
        language = None if self._is_english else self._language or "und"
        return replace(graph, written=graph.written or rules_only(language))

    def _report(self, words: Sequence[str], graph: Graph) -> None:
        remedy = "`extra_lexicon` gives pronunciations."
        lexicon = self.model.pronunciations(list(words))
        if guessed := sorted(lexicon.guessed.intersection(words) if lexicon else ()):
            log.info(f"No dictionary has these words, so they are guessed: {some(guessed)}. {remedy}")
        if lost := sorted(set(words).difference(graph.words)):
            log.warning(
                f"these words of `text` cannot be heard ({len(lost):,} in all): {some(lost)}. {remedy}"
            )

    def _own_lm(self) -> BackoffAutomaton | None:
        from wfst.lm.train import count_text, estimate_lm

        if not self._prose:
            return None
        if not self._is_english and self._language is None:
            raise WfstError("the numbers of `text` are read in its language. Give `language`, such as es.")
        counted = count_text(self._prose, _ORDER, written=True, language=self._language)
        with silenced():  # A short text takes the usual discounts, and the user has no other to choose.
            return estimate_lm(counted, _ORDER, 1, "kneser-ney")


@explaining_types
def transcribe(
    data: Audio | Data,
    *,
    text: Prose | None = None,
    model: AcousticModel | StrPath | None = None,
    language: str | None = None,
    hotwords: Hotwords | None = None,
    extra_lexicon: StrPath | None = None,
    keep_graph: StrPath | None = None,
    channel: int | None = None,
    jobs: int | None = None,
) -> Any:
    """Turn recordings or videos of any length into readable text. What is built is kept for the next time.

    Args:
        data: a file or an `Audio`; or a folder, a table or a list of files.
        text: files of your own prose. Its words are then heard better, and written as it writes them.
        model: an acoustic model. The default is the most accurate English one that is installed.
        language: a code such as "es". Any but English has no general language model.
        hotwords: words and phrases to favour, which are written as they are given.
        extra_lexicon: a file of pronunciations to add to the model's.
        keep_graph: a folder for a copy of the graph, which `Recognizer` and `wfst decode` take.
        channel: one of each file's channels, counted from 0. None averages them.
        jobs: how many cores to use. None uses all.

    Returns:
        The `Transcript` of one recording, or else a `Batch`. The text is its `written`.

    >>> wfst.transcribe("recipes/demo/audio/awb-1.flac", model="en-us").written
    'What is the longest river in Portugal?'
    """
    source: Any = data
    if not isinstance(data, Audio):
        source = as_utterances(data, channel)
        channel = None
        is_file = isinstance(data, str | os.PathLike) and [each.path for each in source] == [os.fspath(data)]
        source = source[0] if is_file else source
    recognizer = Transcriber(text, model, language, extra_lexicon).recognizer(keep_graph, hotwords=hotwords)
    if isinstance(source, list):
        return recognizer.transcribe_all(source, jobs=jobs)
    return recognizer.transcribe(source, channel=channel, jobs=jobs)
