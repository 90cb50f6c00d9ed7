"""The CTC search beside Kaldi's decode-faster and flashlight-text's LexiconDecoder, on one thread.

All decode the scores of en-us-ctc with one language model and one lexicon. With --tune, our weights and
flashlight's are chosen on that subset by the same descent; without it, they are the ones found before.
"""

import argparse
import importlib.util
import math
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from recipes.bench.contest import Decoder, Program, Subset, same_words, speed_up
from recipes.bench.kaldi_decoders import KaldiDecoders, has_kaldi
from recipes.bench.search import plain_search
from recipes.command import run
from wfst.arrays import Float32
from wfst.compiler.build import build_graph
from wfst.graph.blanks import blank_penalty_of
from wfst.graph.graph import Graph, sources_of
from wfst.lexicon.tokens import Tokens
from wfst.search.blanks import Blanks
from wfst.search.pruning import Pruning
from wfst.table import format_table


class Weights(NamedTuple):
    """Costs in natural logarithms, for every decoder."""

    alpha: float
    word_penalty: float
    blank_penalty: float


OURS = Weights(0.5, 2.0, 1.5)
FLASHLIGHTS = Weights(0.5, 1.5, 1.0)
STEPS = Weights(0.1, 0.5, 0.5)
TUNING_BEAM = 12.0
TUNING_PATHS = 100
# flashlight's other limits: the tokens tried in a frame, and its beam.
FLASHLIGHT_TOKENS = 12
FLASHLIGHT_BEAM = 12.0


def penalised(decoder: Decoder, graph: Graph, weights: Weights) -> Decoder:
    """The blank penalty goes into the scores, outside the time."""
    penalty = np.float32(weights.blank_penalty) * (np.arange(graph.info.width) == graph.info.blank)
    return lambda scores: decoder(scores - penalty)


def tuned(dev: Subset, graph: Graph, decoder_for: Callable[[Weights], Decoder], best: Weights) -> Weights:
    """Take the best step in one weight, until none lowers the WER."""
    wer = cache(lambda weights: dev.once(penalised(decoder_for(weights), graph, weights)).wer)
    while True:
        near = [
            best._replace(**{name: round(getattr(best, name) + sign * step, 3)})
            for name, step in STEPS._asdict().items()
            for sign in (-1, 1)
        ]
        if (better := min([best, *(each for each in near if each.alpha > 0)], key=wer)) == best:
            return best
        best = better


def ours(graph: Graph, beam: float) -> Decoder:
    return plain_search(graph, Pruning(beam=beam, max_active=graph.info.max_active))


def kaldis_programs(graph: Graph, test: Subset, weights: Weights, beams: list[float]) -> dict[str, Program]:
    blanks = Blanks(penalty=weights.blank_penalty - blank_penalty_of(graph))  # Its graph has the rest.
    assert graph.info.blank is not None
    peer = KaldiDecoders(
        graph, {key: blanks.penalise(each, graph.info.blank) for key, each in test.inputs.items()}
    )
    limits = {beam: Pruning(beam=beam, max_active=graph.info.max_active) for beam in beams}
    return {f"Kaldi: beam {beam:g}": partial(peer.best_paths, each) for beam, each in limits.items()}


class Flashlight:
    """Its lexicon decoder, with KenLM and the graph's pronunciations."""

    def __init__(self, graph: Graph, arpa: Path) -> None:
        from flashlight.lib.text import decoder as peer
        from flashlight.lib.text.decoder.kenlm import KenLM
        from flashlight.lib.text.dictionary import Dictionary

        sources = sources_of(graph)
        words = Dictionary(["<unk>", *graph.words[1:]])
        tokens = sources.model
        assert isinstance(tokens, Tokens)
        self._words = graph.words
        self._blank = tokens.blank
        self._between = tokens.names.index("<wb>")
        self._lm = KenLM(str(arpa), words)
        self._trie = peer.Trie(len(tokens.names), self._between)
        column = {name: number for number, name in enumerate(tokens.names)}
        start = self._lm.start(True)
        unigram = {word: self._lm.score(start, words.get_index(word))[1] for word in sources.lexicon.entries}
        homophones: dict[tuple[str, ...], list[str]] = {}
        for word in sorted(unigram, key=unigram.__getitem__, reverse=True):
            for variant in sources.lexicon.entries[word]:
                homophones.setdefault(variant.phones, []).append(word)
        for phones, group in homophones.items():
            for word in group[:6]:  # A node of its trie holds no more.
                # The separator is optional, as in our graph.
                for ending in ([], [self._between]):
                    spelling = [*map(column.__getitem__, phones), *ending]
                    self._trie.insert(spelling, words.get_index(word), unigram[word])
        self._trie.smear(peer.SmearingMode.MAX)

    def decoder(self, weights: Weights, paths: int) -> Decoder:
        from flashlight.lib.text import decoder as peer

        options = peer.LexiconDecoderOptions(
            beam_size=paths,
            beam_size_token=FLASHLIGHT_TOKENS,
            beam_threshold=FLASHLIGHT_BEAM,
            lm_weight=weights.alpha * math.log(10),
            word_score=-weights.word_penalty,
            unk_score=-math.inf,
            sil_score=0.0,
            log_add=False,
            criterion_type=peer.CriterionType.CTC,
        )
        decoder = peer.LexiconDecoder(options, self._trie, self._lm, self._between, self._blank, 0, [], False)

        def decode(scores: Float32) -> tuple[list[str], float]:
            began = time.thread_time()
            decoder.decode_begin()
            decoder.decode_step(scores.ctypes.data, *scores.shape)
            decoder.decode_end()
            seconds = time.thread_time() - began
            return [self._words[word] for word in decoder.get_best_hypothesis().words if word > 0], seconds

        return decode


def is_installed(package: str) -> bool:
    if (found := importlib.util.find_spec(package)) is None:
        print(f"Skipped: {package} is not installed (pip install '.[peers]').")
    return found is not None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("arpa", type=Path, help="a language model as an ARPA file")
    parser.add_argument("subset", type=Path, help="a LibriSpeech subset in its original layout")
    parser.add_argument("--tune", type=Path, metavar="SUBSET", help="another, to choose the weights on")
    parser.add_argument("--beams", nargs="+", type=float, default=[8, 11, 14])
    parser.add_argument("--paths", nargs="+", type=int, default=[25, 100, 500], help="for flashlight")
    parser.add_argument("--utterances", type=int, metavar="N", help="use only the first N of each subset")
    parser.add_argument("--no-kaldifst", action="store_true", help=argparse.SUPPRESS)  # has no effect
    arguments = parser.parse_args()
    arpa = arguments.arpa
    beams = arguments.beams
    model = "en-us-ctc"
    graph = build_graph(arpa, model=model)
    flashlight = Flashlight(graph, arpa) if is_installed("flashlight") else None
    weights = OURS
    its_weights = FLASHLIGHTS
    if arguments.tune:
        dev = Subset(arguments.tune, model, most=arguments.utterances)
        weights = tuned(dev, graph, lambda each: ours(graph.reweighted(*each[:2]), TUNING_BEAM), weights)
        if flashlight:
            its_weights = tuned(dev, graph, lambda each: flashlight.decoder(each, TUNING_PATHS), its_weights)
    weighted = graph.reweighted(*weights[:2])
    decoders = {f"wfst: beam {beam:g}": penalised(ours(weighted, beam), graph, weights) for beam in beams}
    for paths in arguments.paths if flashlight else ():
        assert flashlight
        decoder = flashlight.decoder(its_weights, paths)
        decoders[f"flashlight-text: {paths} paths"] = penalised(decoder, graph, its_weights)
    test = Subset(arguments.subset, model, most=arguments.utterances)
    programs = kaldis_programs(weighted, test, weights, beams) if has_kaldi() else {}
    found = test.take_turns(decoders, programs=programs)
    rows = []
    for name, each in found.items():
        # Against ours at the same beam, or where the peer has none, at the narrowest.
        own = found.get(f"wfst: {name.partition(': ')[2]}", found[f"wfst: beam {min(beams):g}"])
        rows.append([name, each.wer, each.shown, speed_up(each, own), same_words(each, own)])
    print(format_table(["Decoder", "WER", "Seconds", "Against ours", "Same words"], rows))
    print(f"\nwfst and Kaldi: {weights}, at most {graph.info.max_active:,} active states")
    print(f"flashlight-text: {its_weights}, {FLASHLIGHT_TOKENS} tokens a frame, beam {FLASHLIGHT_BEAM:g}")


if __name__ == "__main__":
    run(main)
