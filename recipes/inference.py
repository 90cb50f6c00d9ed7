"""The grammatical inference paper: its Figure 2, and its smoothings beside n-gram models.

    python -m recipes.inference atis UD_English-Atis [--plot figure2.svg]
    python -m recipes.inference an4 AN4

Settings are chosen on development text. Perplexities are of the test set, over the same tokens.
"""

import argparse
import importlib.util
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from recipes.command import run
from recipes.small_tasks import Speech, Texts, an4_task, atis_texts
from recipes.table import format_table
from wfst import BackoffAutomaton, evaluate_lm, score, train_alergia, train_lm

SIGNIFICANCES = (1e-6, 1e-4, 0.001, 0.01, 0.05, 0.1, 0.3, 0.5, 0.7, 0.9)
WEIGHTS = (0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99, 0.999)


def models(texts: Texts) -> Iterator[tuple[str, BackoffAutomaton]]:
    infer = partial(train_alergia, texts.train, dev=texts.dev)
    yield "interpolation, plain Alergia", infer(smoothing="unigram").lm
    yield "interpolation, --best", infer(smoothing="unigram", take_best=True).lm
    yield "interpolation, --best --min-count 5", infer(smoothing="unigram", take_best=True, min_count=5).lm
    yield "interpolation, --context 1", infer(smoothing="unigram", context=1).lm
    for continuation in ("stay", "return"):
        yield f"hierarchy, plain Alergia, {continuation}", infer(context=0, continuation=continuation).lm
    for context in (2, 4):
        for each in ("stay", "return", "partial"):
            yield f"hierarchy, --context {context}, {each}", infer(context=context, continuation=each).lm
    # At this significance, all states with the same last two words merge, which leaves a trigram.
    yield "interpolation, K=3", infer(smoothing="unigram", context=2, significance=1e-300).lm
    for name, smoothing in (("Katz", "katz"), ("k-TSS", "syntactic"), ("Kneser-Ney", "kneser-ney")):
        for k in (3, 5):
            yield f"{name}, K={k}", train_lm(texts.train, k, smoothing=smoothing)


def table(texts: Texts, speech: Speech | None) -> str:
    rows = []
    for name, lm in models(texts):
        result = evaluate_lm(lm, texts.test)
        row = [name, lm.num_states, lm.num_events, result.tokens, result.perplexity]
        if speech:
            row += [score(speech.references, speech.recognize(lm, form)).wer for form in ("epsilon", "exact")]
        rows.append(row)
    header = [
        "model",
        "states",
        "arcs",
        "tokens",
        "perplexity",
        *(["WER, epsilon", "WER, exact"] if speech else []),
    ]
    return format_table(header, rows)


def figure_2(texts: Texts, plot: Path | None) -> None:
    """Plain Alergia with unigram interpolation: against the significance at the best λ, and the reverse."""
    infer = partial(train_alergia, texts.train, smoothing="unigram")
    found = [infer(significance=significance, dev=texts.dev) for significance in SIGNIFICANCES]
    by_significance = [evaluate_lm(each.lm, texts.test).perplexity for each in found]
    best = min(found, key=lambda each: each.held_out_perplexity or 0).significance
    by_weight = [evaluate_lm(infer(significance=best, weight=w).lm, texts.test).perplexity for w in WEIGHTS]
    sizes = [each.level_states[0] for each in found]
    rows = zip(map(str, SIGNIFICANCES), sizes, by_significance, strict=True)
    print(format_table(("significance", "states", "perplexity"), rows), end="\n\n")
    weight_rows = zip(map(str, WEIGHTS), by_weight, strict=True)
    print(format_table((f"λ at significance {best}", "perplexity"), weight_rows), end="\n\n")

    if plot:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(9, 3.5), layout="constrained")
        left = figure.add_subplot(1, 2, 1)
        right = figure.add_subplot(1, 2, 2)
        left.semilogx(SIGNIFICANCES, by_significance, marker="o")
        left.set(xlabel="significance (the paper's α)", ylabel="test perplexity")
        right.plot(WEIGHTS, by_weight, marker="o")
        right.set(xlabel="λ, the automaton's weight", ylabel="test perplexity")
        figure.savefig(plot)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("task", choices=("atis", "an4"))
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--plot", type=Path, help="an SVG file for Figure 2")
    arguments = parser.parse_args()
    if arguments.plot and importlib.util.find_spec("matplotlib") is None:
        parser.error("--plot needs matplotlib. Install it with: pip install 'ktss-wfst[plot]'")
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.task == "atis":
            texts = atis_texts(arguments.corpus)
            speech = None
        else:
            texts, speech = an4_task(arguments.corpus, Path(scratch))
        figure_2(texts, arguments.plot)
        print(table(texts, speech))


if __name__ == "__main__":
    run(main)
