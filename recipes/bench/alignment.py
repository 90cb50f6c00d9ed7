"""Word boundaries with the English model, beside those of PocketSphinx's own aligner.

python -m recipes.bench.alignment LIBRISPEECH_SUBSET
python -m recipes.bench.alignment LIBRISPEECH_SUBSET --missing 0.2 [--minutes 60] [--model en-us-ctc]

With --missing, the utterances are joined into one recording instead, over and over until it is long enough.
It is aligned with its whole transcript, and again with that share of the sentences taken out at random.
"""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np

from recipes.bench.long_alignment import missing_sentences
from recipes.command import run
from recipes.corpora import librispeech_utterances
from wfst.acoustic.load import choose_lexicon, load_model
from wfst.alignment.batch import align_utterances
from wfst.data.utterance import Utterance
from wfst.errors import require
from wfst.table import format_table


def pocketsphinx_times(decoder: Any, utterance: Utterance) -> list[tuple[float, float]] | None:
    """Each word's start and end, or None if it finds no path through them all."""
    words = utterance.words or ()
    decoder.set_align_text(" ".join(words))
    decoder.start_utt()
    decoder.process_raw((utterance.load_audio().samples * 32768).astype(np.int16).tobytes(), full_utt=True)
    decoder.end_utt()
    spoken = [each for each in decoder.seg() or () if each.word[0] not in "<[("]
    times = [(each.start_frame / 100, (each.end_frame + 1) / 100) for each in spoken]
    return times if len(times) == len(words) else None


def beside_pocketsphinx(utterances: list[Utterance], model_name: str) -> list[tuple[str, float]]:
    """Of the utterances whose words CMUdict has, as PocketSphinx needs."""
    model = load_model(model_name)
    lexicon = choose_lexicon(None, "en-us")
    known = {each.id: each for each in utterances if lexicon.entries.keys() >= set(each.words or ())}
    decoder = require("pocketsphinx", "en-us").Decoder(lm=None, bestpath=False, loglevel="FATAL")
    start = time.process_time()
    ours = align_utterances(list(known.values()), model, lexicon if model_name == "en-us" else None, jobs=1)
    middle = time.process_time()
    whole = [each for each in ours.alignments if not each.unspoken]
    theirs = [pocketsphinx_times(decoder, known[each.id]) for each in whole]
    seconds = middle - start, time.process_time() - middle
    pairs = [(each.words, times) for each, times in zip(whole, theirs, strict=True) if times]
    gaps = np.concatenate([np.subtract([word[1:3] for word in words], times) for words, times in pairs])
    milliseconds = np.abs(1000 * gaps).round()
    return [
        ("utterances that both align", len(pairs)),
        ("utterances in which wfst misses a word", len(known) - len(whole)),
        ("word boundaries", gaps.size),
        ("median difference, ms", float(np.median(milliseconds))),
        ("mean difference, ms", float(milliseconds.mean())),
        ("within 20 ms, %", float(100 * (milliseconds <= 20).mean())),
        ("CPU s, wfst", seconds[0]),
        ("CPU s, PocketSphinx", seconds[1]),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("subset", type=Path, help="a LibriSpeech subset")
    parser.add_argument("--model", default="en-us", help="the acoustic model")
    parser.add_argument("--missing", type=float, metavar="SHARE", help="of a long recording's sentences")
    parser.add_argument("--minutes", type=float, default=60, help="that recording's length")
    given = parser.parse_args()
    if not (given.minutes > 0 and 0 <= (given.missing or 0) < 1):
        parser.error("give --minutes above 0, and --missing from 0 to under 1")
    utterances = librispeech_utterances(given.subset)
    if given.missing is None:
        rows = beside_pocketsphinx(utterances, given.model)
    else:
        rows = missing_sentences(utterances, given.model, given.missing, given.minutes)
    print(format_table(("measure", "value"), rows))


if __name__ == "__main__":
    run(main)
