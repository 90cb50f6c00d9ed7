"""PocketSphinx's decoder, to compare with, and the tuning of its weights and beams."""

import functools
import re
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soxr

import wfst
from wfst import LanguageModel, Lexicon, Utterance

_RATE = 16000
_BEAMS = {"beam": 1e-48, "pbeam": 1e-48, "wbeam": 7e-29, "lpbeam": 1e-40, "lponlybeam": 7e-29}
_BEAMS |= {"fwdflatbeam": 1e-64, "fwdflatwbeam": 7e-29}
_WEIGHTS = {"lw": 6.5, "fwdflatlw": 8.5, "bestpathlw": 9.5}


class Options(NamedTuple):
    """As they stand, these are its defaults."""

    weights: float = 1.0  # a factor on the LM weights of all passes
    penalty: float = 0.65  # its word insertion probability
    beams: float = 1.0  # a factor on the logarithms of all beams
    one_pass: bool = False

    def __str__(self) -> str:
        passes = "one pass" if self.one_pass else "all passes"
        return f"{passes}, weights × {self.weights:g}, wip {self.penalty:g}, beams × {self.beams:g}"

    def config(self) -> dict[str, Any]:
        config: dict[str, Any] = {name: value * self.weights for name, value in _WEIGHTS.items()}
        config |= {name: value**self.beams for name, value in _BEAMS.items()}
        return config | {"wip": self.penalty, "fwdflat": not self.one_pass, "bestpath": not self.one_pass}


class PocketSphinx:
    """With its English model, and our LM and lexicon. With no LM, it uses its own."""

    def __init__(self, lm: LanguageModel | Path | None, lexicon: Lexicon | None = None) -> None:
        self._folder = tempfile.TemporaryDirectory()
        self._files = {}
        self._decoder = functools.lru_cache(maxsize=4)(self._new_decoder)
        if lm is not None:
            model = wfst.load_lm(lm) if isinstance(lm, Path) else lm
            lexicon = lexicon or wfst.load_model("en-us").pronunciations(model.words) or Lexicon({})
            entries = [
                " ".join([f"{word}({number})" if number > 1 else word, *variant.phones]) + "\n"
                for word, variants in lexicon.for_words(model.words).entries.items()
                for number, variant in enumerate(variants, 1)
            ]
            self._files = {"lm": f"{self._folder.name}/lm.arpa", "dict": f"{self._folder.name}/words.dict"}
            wfst.save_lm(model, self._files["lm"])
            Path(self._files["dict"]).write_text("".join(entries), encoding="utf-8")

    def decoder(self, options: Options) -> Callable[[Utterance], tuple[list[str], float]]:
        """A function from a recording to its words and the CPU seconds, with reading the file."""
        decoder = self._decoder(options)

        def decode(utterance: Utterance) -> tuple[list[str], float]:
            began = time.thread_time()
            samples, rate = utterance.load_audio()
            samples = samples if rate == _RATE else soxr.resample(samples, rate, _RATE)
            decoder.start_utt()
            decoder.process_raw(
                np.clip(samples * 32768, -32768, 32767).astype(np.int16).tobytes(), full_utt=True
            )
            decoder.end_utt()
            hypothesis = decoder.hyp()
            return hypothesis.hypstr.split() if hypothesis else [], time.thread_time() - began

        return decode

    def confidences(self, utterance: Utterance) -> tuple[list[str], list[float]]:
        """The words at its defaults, and their posteriors."""
        self.decoder(Options())(utterance)
        spoken = [each for each in self._decoder(Options()).seg() or () if each.word[0] not in "<["]
        return [re.sub(r"\(\d+\)$", "", each.word) for each in spoken], [
            min(each.prob, 1.0) for each in spoken
        ]

    def tuned(self, utterances: Iterable[Utterance], one_pass: bool = False) -> Options:
        """Walk to the weights of least WER, and then to the narrowest beams within 0.3 of the widest's."""
        given = list(utterances)

        @functools.cache
        def wer(options: Options) -> float:
            decode = self.decoder(options)
            return wfst.score([each.words or () for each in given], [decode(each)[0] for each in given]).wer

        best = Options(one_pass=one_pass)
        for name, factor in (("weights", 1.2), ("penalty", 20.0)):
            for step in (factor, 1 / factor):
                while wer(near := best._replace(**{name: round(getattr(best, name) * step, 6)})) < wer(best):
                    best = near
        limit = min(wer(best), wer(best := best._replace(beams=1.15))) + 0.3
        while wer(near := best._replace(beams=round(best.beams - 0.15, 2))) <= limit and near.beams > 0.3:
            best = near
        return best

    def _new_decoder(self, options: Options) -> Any:
        import pocketsphinx

        return pocketsphinx.Decoder(**self._files, **options.config(), samprate=_RATE, loglevel="FATAL")
