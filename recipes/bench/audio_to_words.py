"""Audio to words beside PocketSphinx, with the same acoustic model, LM and dictionary, on one thread.

python -m recipes.bench.audio_to_words AN4 [--tune]

This is the contest on AN4; `recipes.bench.recognition` holds it on LibriSpeech. Tuning PocketSphinx takes
long, so without --tune it has its defaults.
"""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

import wfst
from recipes.bench.contest import Subset, speed_up, timed
from recipes.command import run
from recipes.corpora import an4_lexicon, an4_utterances
from recipes.pocketsphinx_peer import Options, PocketSphinx
from recipes.table import format_table


def peer_settings(peer: PocketSphinx, dev: Sequence[wfst.Utterance]) -> list[Options]:
    """With all passes and with one: tuned on `dev`, or at the defaults if that is empty."""
    return [peer.tuned(dev, one_pass) if dev else Options(one_pass=one_pass) for one_pass in (False, True)]


def contest(
    ours: Mapping[str, wfst.Recognizer], peer: PocketSphinx, settings: Sequence[Options], test: Subset
) -> str:
    """CPU time from files to words, without loading the models. Speed-ups are over the peer's settings."""
    theirs = {f"PocketSphinx, {each}": peer.decoder(each) for each in settings}
    found = test.take_turns(theirs | {name: timed(recognizer) for name, recognizer in ours.items()})
    rows = [
        [name, each.wer, each.shown, *(speed_up(found[other], each) for other in theirs)]
        for name, each in found.items()
    ]
    return format_table(
        ["Audio to words", "WER", "CPU s", *(f"Over row {n + 1}" for n in range(len(theirs)))], rows
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path, help="AN4's folder, which holds etc and wav")
    parser.add_argument("--tune", action="store_true", help="on every fourth training utterance")
    arguments = parser.parse_args()
    train, test = (an4_utterances(arguments.corpus, part) for part in ("train", "test"))
    lexicon = wfst.read_lexicon(an4_lexicon(arguments.corpus))
    lm = wfst.train_lm(wfst.Corpus.from_sentences(each.words or () for each in train))
    peer = PocketSphinx(lm, lexicon)
    settings = peer_settings(peer, train[::4] if arguments.tune else [])
    ours = {"wfst, defaults": wfst.Recognizer(wfst.build_graph(lm, model="en-us", lexicon=lexicon))}
    with threadpool_limits(1, "blas"):
        print(contest(ours, peer, settings, Subset(test, None)))


if __name__ == "__main__":
    run(main)
