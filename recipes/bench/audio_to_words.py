"""Audio to words beside PocketSphinx, with the same acoustic model, LM and dictionary, on one thread.

python -m recipes.bench.audio_to_words AN4 [--tune]

This is the contest on AN4; `recipes.bench.recognition` holds it on LibriSpeech. Tuning PocketSphinx takes
long, so without --tune it has the settings that tuning gave before.
"""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

import wfst
from recipes.an4_training import set_speakers_aside
from recipes.bench.contest import Subset, speed_up, timed
from recipes.command import run
from recipes.corpora import an4_lexicon, an4_utterances
from recipes.pocketsphinx_peer import Options, PocketSphinx
from recipes.small_tasks import transcribed
from recipes.table import format_table

TUNED = [Options(weights=1.2), Options(weights=1.728, one_pass=True)]


def peer_settings(peer: PocketSphinx, dev: Sequence[wfst.Utterance]) -> list[Options]:
    """The best on `dev`, with all passes and with one."""
    return [peer.tuned(dev, one_pass) for one_pass in (False, True)]


def tuned_on_an4(train: list[wfst.Utterance], lexicon: wfst.Lexicon) -> list[Options]:
    """The LM lacks the sentences that are tuned on, or it would get too much weight."""
    kept, dev = set_speakers_aside(train)
    return peer_settings(PocketSphinx(wfst.train_lm(transcribed(kept)), lexicon), dev)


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
    parser.add_argument("--tune", action="store_true", help="on every fourth training speaker")
    arguments = parser.parse_args()
    train, test = (an4_utterances(arguments.corpus, part) for part in ("train", "test"))
    lexicon = wfst.read_lexicon(an4_lexicon(arguments.corpus))
    lm = wfst.train_lm(transcribed(train))
    settings = tuned_on_an4(train, lexicon) if arguments.tune else TUNED
    ours = {"wfst, defaults": wfst.Recognizer(wfst.build_graph(lm, model="en-us", lexicon=lexicon))}
    with threadpool_limits(1, "blas"):
        print(contest(ours, PocketSphinx(lm, lexicon), settings, Subset(test, None)))


if __name__ == "__main__":
    run(main)
