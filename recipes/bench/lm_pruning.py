"""Count pruning against entropy pruning at equal size: perplexity and WER on LibriSpeech.

python -m recipes.bench.lm_pruning TEXT SUBSET
"""

import argparse
from pathlib import Path

from recipes.command import run
from recipes.corpora import librispeech_utterances
from wfst.compiler.build import build_graph
from wfst.data.utterance import Utterance
from wfst.decode.recognizer import Recognizer
from wfst.evaluate.error_rate import score
from wfst.lm.automaton import BackoffAutomaton
from wfst.lm.perplexity import evaluate_lm
from wfst.lm.prune import prune_lm
from wfst.lm.train import SMOOTHINGS, count_text, estimate_lm
from wfst.table import format_table
from wfst.text.corpus import Corpus


def measure(lm: BackoffAutomaton, utterances: list[Utterance]) -> tuple[int, int, float, float]:
    """States, arcs, perplexity and WER, with the English model's default settings."""
    references = {utterance.id: list(utterance.words or ()) for utterance in utterances}
    perplexity = evaluate_lm(lm, Corpus.from_sentences(references.values())).perplexity
    hypotheses = Recognizer(build_graph(lm, model="en-us")).transcribe_all(utterances).words
    return lm.num_states, lm.num_events, perplexity, score(references, hypotheses).wer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("text", type=Path, help="one lower-case sentence a line")
    parser.add_argument("subset", type=Path, help="a LibriSpeech subset in its original layout")
    parser.add_argument("-k", "--order", type=int, default=3)
    parser.add_argument("--pf", type=int, default=3, help="sets the size for both kinds of pruning")
    parser.add_argument("--smoothing", nargs="+", choices=SMOOTHINGS, default=["syntactic", "kneser-ney"])
    arguments = parser.parse_args()
    utterances = librispeech_utterances(arguments.subset)
    order = arguments.order
    counts = count_text(arguments.text, order)
    rows = []
    for smoothing in arguments.smoothing:
        by_count = estimate_lm(counts, order, arguments.pf, smoothing)
        by_entropy = prune_lm(estimate_lm(counts, order, 1, smoothing), arcs=by_count.num_events)
        rows.append((smoothing, f"PF={arguments.pf}", *measure(by_count, utterances)))
        rows.append((smoothing, "entropy", *measure(by_entropy, utterances)))
    print(format_table(("smoothing", "pruning", "states", "arcs", "perplexity", "WER"), rows, labels=2))


if __name__ == "__main__":
    run(main)
