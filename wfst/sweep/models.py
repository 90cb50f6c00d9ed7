"""The sweep's language models: counted once, then estimated and measured for each setting."""

import functools
import math
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from wfst.files.text import text_encoding
from wfst.lm.counts import NgramCounts
from wfst.lm.perplexity import evaluate_lm
from wfst.lm.store import model_size, save_lm
from wfst.lm.train import count_text, estimate_lm
from wfst.sweep.cache import Cache, write_record
from wfst.sweep.grid import Setting
from wfst.text.corpus import EOS, MARKERS, Corpus, read_corpus
from wfst.words import fold

HELD_OUT_EVERY = 10


@dataclass(frozen=True)
class Models:
    """Perplexity is measured on `dev`, or else on `sentences`, or else on a part of the text."""

    cache: Cache
    text: tuple[Path, ...]
    text_key: str  # stands for the text, the vocabulary and the way that they are read
    order: int  # the highest in the grid
    vocab: Path | None
    normalize: bool
    spell_numbers: bool
    language: str | None
    encoding: str | None
    dev: Path | None
    dev_key: str
    sentences: tuple[tuple[str, ...], ...] = field(compare=False)
    keep: bool  # graphs will be built from them

    def file(self, setting: Setting) -> Path:
        return self.cache.entry("lm", self.text_key, setting.of_model)

    def record(self, setting: Setting) -> Path:
        return self.cache.entry("size", self.text_key, self.dev_key, setting.of_model)

    def train(self, setting: Setting) -> dict[str, Any]:
        """Store the model and its figures, and return the figures."""
        k = setting.k
        pf = setting.pf
        smoothing = setting.smoothing
        with text_encoding(self.encoding):
            counts, scored_counts, dev = prepare(self)
        lm = estimate_lm(counts, k, pf, smoothing)
        figures: dict[str, Any] = dict(model_size(lm))
        if len(dev.tokens):
            found = evaluate_lm(
                lm if scored_counts is counts else estimate_lm(scored_counts, k, pf, smoothing), dev
            )
            figures |= {
                "perplexity": found.perplexity if found.perplexity < math.inf else None,
                "oov": found.oov,
            }
        if self.keep:
            save_lm(lm, self.file(setting))
        write_record(self.record(setting), figures)
        return figures


@functools.lru_cache(maxsize=1)
def prepare(models: Models) -> tuple[NgramCounts, NgramCounts, Corpus]:
    """Once a process: the text's counts, the counts whose perplexity is measured, and the text for that."""
    read = partial(
        read_corpus, normalize=models.normalize, spell_numbers=models.spell_numbers, language=models.language
    )
    corpus = read(models.text)
    counts = count_text(corpus, models.order, models.vocab)
    if models.dev is not None:
        return counts, counts, read(models.dev)
    if models.sentences:
        # Transcripts are often in capitals where the text is not.
        known = set(counts.words)
        spelling = {fold(word): word for word in counts.words}
        respelled = ([w if w in known else spelling.get(fold(w), w) for w in s] for s in models.sentences)
        return counts, counts, Corpus.from_sentences(respelled)
    rest, held_out = _split(corpus)
    return counts, count_text(rest, models.order, models.vocab), held_out


def _split(corpus: Corpus) -> tuple[Corpus, Corpus]:
    ends = corpus.tokens == EOS
    sentence = np.cumsum(ends, dtype=np.int32) - ends
    is_held_out = sentence % HELD_OUT_EVERY == HELD_OUT_EVERY - 1
    rest, held_out = (Corpus(corpus.words, corpus.tokens[part]) for part in (~is_held_out, is_held_out))
    seen = [corpus.words[word] for word in np.flatnonzero(np.bincount(rest.tokens)) if word >= len(MARKERS)]
    return rest.recoded([*MARKERS, *seen]), held_out
