"""What the English model's scores cost, for whole recordings and for live audio.

python -m recipes.bench.acoustic_scoring LIBRISPEECH_SUBSET [--graph GRAPH]
"""

import argparse
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from threadpoolctl import threadpool_limits

from recipes.command import run
from recipes.corpora import librispeech_utterances
from wfst.acoustic.load import load_model
from wfst.acoustic.model import AcousticModel
from wfst.arrays import Float32
from wfst.data.audio import Audio
from wfst.data.utterance import Utterance
from wfst.evaluate.error_rate import score
from wfst.graph.folder import load_graph
from wfst.search.search import Search
from wfst.table import format_table

Scoring = Callable[[Audio], Iterable[Float32]]


def live_scores(model: AcousticModel, audio: Audio) -> Iterator[Float32]:
    """As from a microphone, a tenth of a second at a time."""
    stream = model.stream(audio.rate)
    step = audio.rate // 10
    for start in range(0, len(audio.samples), step):
        yield stream.push(audio.samples[start : start + step])
    yield stream.flush()


def measure(
    scoring: Scoring, utterances: list[Utterance], search: Search | None
) -> tuple[float, float | None]:
    """CPU seconds from file to scores, and the word error rate."""
    seconds = 0.0
    heard = {}
    for utterance in utterances:
        start = time.process_time()
        for block in scoring(utterance.load_audio()):
            seconds += time.process_time() - start
            if search:
                search.push(block)
            start = time.process_time()
        if search:
            heard[utterance.id] = search.result().words
            search.reset()
    return seconds, score({each.id: each.words or () for each in utterances}, heard).wer if search else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("subset", type=Path, help="a LibriSpeech subset")
    parser.add_argument("--graph", type=Path, help="a graph for en-us, to measure the error rate too")
    arguments = parser.parse_args()
    utterances = librispeech_utterances(arguments.subset)
    model = load_model("en-us")
    search = Search(load_graph(arguments.graph)) if arguments.graph else None
    model.score(utterances[0].load_audio())  # Compiles the kernels.
    variants: dict[str, Scoring] = {
        "whole utterance": model.score_blocks,
        "running": lambda audio: live_scores(model, audio),
    }
    with threadpool_limits(1):
        rows = [(name, *measure(scoring, utterances, search)) for name, scoring in variants.items()]
    print(f"{sum(each.load_audio().seconds for each in utterances):,.0f} s of audio, one thread")
    print(format_table(("cepstral mean", "CPU s, file to scores", "WER"), rows))


if __name__ == "__main__":
    run(main)
