"""Timing decoders fairly: on the same scores, in turns, several times over."""

import statistics
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import wfst
from recipes.bench.processes import RUNS, spread
from recipes.corpora import librispeech_utterances
from wfst.arrays import Float32
from wfst.parallel import available_cores, map_in_threads

Decoder = Callable[[Any], tuple[list[str], float]]  # its input to words and CPU seconds
Words = dict[str, list[str]]  # by utterance
Program = Callable[[], tuple[Words, float]]  # the same for a whole subset


class Outcome(NamedTuple):
    words: Words
    wer: float
    runs: list[float]  # CPU seconds

    @property
    def seconds(self) -> float:
        return statistics.median(self.runs)

    @property
    def shown(self) -> str:
        return spread(self.runs)


def speed_up(slow: Outcome, fast: Outcome) -> str:
    return spread([theirs / ours for theirs, ours in zip(slow.runs, fast.runs, strict=True)], 1)


def same_words(one: Outcome, other: Outcome) -> str:
    return f"{sum(other.words[key] == words for key, words in one.words.items())} of {len(one.words)}"


class Subset:
    """Utterances, or a LibriSpeech folder: their references, and their scores or, with no model, audio."""

    def __init__(
        self, source: Path | list[wfst.Utterance], model: str | None, every: int = 1, most: int | None = None
    ) -> None:
        utterances = (librispeech_utterances(source) if isinstance(source, Path) else source)[:most:every]
        self.references = {each.id: list(each.words or ()) for each in utterances}
        self.inputs: dict[str, Any] = {each.id: each for each in utterances}
        if model is not None:
            scorer = wfst.load_model(model)
            self.inputs = {
                each.id: np.ascontiguousarray(scorer.score(each.load_audio())) for each in utterances
            }

    def take_turns(
        self, decoders: Mapping[str, Decoder], runs: int = RUNS, programs: Mapping[str, Program] | None = None
    ) -> dict[str, Outcome]:
        """The decoders alternate on each utterance, so that a change in the machine's speed touches all.

        Each of the programs has one turn in a run.
        """
        programs = programs or {}
        words: dict[str, Words] = {name: {} for name in [*programs, *decoders]}
        seconds = {name: [0.0] * runs for name in words}
        for decoder in decoders.values():  # Loads compiled code.
            decoder(
                min(self.inputs.values(), key=lambda each: len(each) if isinstance(each, np.ndarray) else 0)
            )
        for run in range(runs):
            for name, program in programs.items():
                words[name], seconds[name][run] = program()
            for key, given in self.inputs.items():
                for name, decoder in decoders.items():
                    words[name][key], taken = decoder(given)
                    seconds[name][run] += taken
        return {name: Outcome(words[name], self.wer(words[name]), seconds[name]) for name in words}

    def once(self, decoder: Decoder) -> Outcome:
        return self.take_turns({"": decoder}, 1)[""]

    def wer(self, words: Mapping[str, Iterable[str]]) -> float:
        return wfst.score(self.references, {key: list(each) for key, each in words.items()}).wer

    def transcripts(self, recognizer: wfst.Recognizer) -> dict[str, wfst.Transcript]:
        """On all cores, so not for timing."""
        heard = map_in_threads(recognizer.transcribe, self.inputs.values(), available_cores())
        return dict(zip(self.inputs, heard, strict=True))


def timed(recognizer: wfst.Recognizer) -> Decoder:
    """All that the recogniser does with scores or a file, on this thread."""

    def decode(given: Float32) -> tuple[list[str], float]:
        began = time.thread_time()
        return recognizer.transcribe(given).words, time.thread_time() - began

    return decode


class SearchTime:
    """A decoder that times the search alone, with reading its result back, and counts its active states."""

    def __init__(self, recognizer: wfst.Recognizer) -> None:
        self._recognizer = recognizer
        self._work: dict[int, tuple[int, int]] = {}  # by input, so that a repeated one counts once

    def __call__(self, scores: Float32) -> tuple[list[str], float]:
        heard = self._recognizer.transcribe(scores)
        self._work[id(scores)] = heard.work["active"], heard.frames
        return heard.words, heard.work["search_seconds"]

    @property
    def active_per_frame(self) -> int:
        states, frames = np.sum(list(self._work.values()), axis=0)
        return round(float(states / frames))
