"""Choose a lexicon, and count the words that it has to cover."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from wfst.errors import StrPath, WfstError
from wfst.formats.corpus import MARKERS, read_corpus
from wfst.formats.lexicon import Lexicon, read_lexicon
from wfst.formats.transcripts import read_transcripts


def choose_lexicon(path: StrPath | None, model: StrPath | None) -> Lexicon:
    """Read the lexicon at `path`, or else the one that comes with the acoustic model."""
    if path is None and model is not None:
        from wfst.acoustic.model import load_model

        path = load_model(model).lexicon_path
    if path is None:
        raise WfstError("there is no lexicon. Give --lexicon FILE, or --model en-us for CMUdict.")
    return read_lexicon(path)


def count_words(paths: Iterable[StrPath], *, normalize: bool = False) -> Counter[str]:
    """Count the words of text files, and of the transcripts of Kaldi data folders."""
    counts: Counter[str] = Counter()
    for path in map(Path, paths):
        if path.is_dir():
            counts.update(word for words in read_transcripts(path / "text").values() for word in words)
        else:
            corpus = read_corpus(path, normalize=normalize)
            counts.update(dict(zip(corpus.words, np.bincount(corpus.tokens).tolist(), strict=False)))
    return Counter({word: count for word, count in counts.items() if word not in MARKERS})
