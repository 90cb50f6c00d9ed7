"""Build H∘C∘L∘G step by step, as in Mohri, Pereira and Riley's textbook recipe; then decode and score.

python -m recipes.textbook_hclg [TEXT AUDIO] [-k 4 --pf 3]

It uses only pynini and wfst's public names, so copy it and change it.
"""

import argparse
from pathlib import Path

import pynini

import wfst

DEMO = wfst.demo_folder()


def show(name: str, fst: pynini.Fst) -> pynini.Fst:
    arcs = sum(fst.num_arcs(state) for state in fst.states())
    print(f"{name:<14}{fst.num_states():>11,} states{arcs:>12,} arcs")
    return fst


def build(text: Path, k: int, pf: int, model: str, alpha: float | None) -> wfst.Graph:
    parts = wfst.build_transducers(wfst.train_lm(text, k=k, pf=pf), model=model)
    G = show("G", parts.G)  # words to words; the only part with weights
    L = show("L", parts.L)  # phones to words
    C = show("C", parts.C)  # phones in context to phones
    H = show("H", parts.H)  # HMM states to phones in context, as yet with no self-loops

    # Determinising turns the words of each LM state into a tree, and moves their weights toward its root.
    # The disambiguation symbols make that possible: #0 on back-off arcs, and #1, #2... after homophones.
    LG = show("L∘G", wfst.compose(L, G))
    LG = show("  determinised", wfst.determinize(LG))
    LG = show("  minimised", wfst.minimize(LG))

    CLG = show("C∘LG", wfst.compose(C, LG))

    # Tied HMMs begin with the same states, so there is more to share.
    HCLG = show("H∘CLG", wfst.compose(H, CLG))
    HCLG = show("  determinised", wfst.determinize(HCLG))
    HCLG = show("  minimised", wfst.minimize(HCLG))

    # Optional: this looks ahead across words too. At one beam, it keeps fewer states and errs a little more.
    HCLG = show("  pushed", wfst.push(HCLG))

    # So far every weight is the LM's. Now α scales them, and the HMMs get their self-loops and costs.
    return wfst.finish_graph(HCLG, parts, alpha=alpha)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "text", type=Path, nargs="?", default=DEMO / "questions.txt", help="a sentence a line"
    )
    parser.add_argument(
        "audio", type=Path, nargs="?", default=DEMO / "audio", help="recordings and their `text`"
    )
    parser.add_argument("-k", type=int, default=3, help="the longest n-gram")
    parser.add_argument("--pf", type=int, default=1, help="drop arcs that were seen fewer times")
    parser.add_argument("--model", default="en-us", help="the acoustic model")
    parser.add_argument("--alpha", type=float, help="the LM's weight; by default the model's")
    arguments = parser.parse_args()

    graph = build(arguments.text, arguments.k, arguments.pf, arguments.model, arguments.alpha)
    heard = wfst.Recognizer(graph).transcribe_all(arguments.audio).words
    for utterance, words in heard.items():
        print(utterance, *words)
    print(f"WER {wfst.score(wfst.read_transcripts(arguments.audio / 'text'), heard).wer:.1f}%")


if __name__ == "__main__":
    try:
        main()
    except wfst.WfstError as error:
        raise SystemExit(f"error: {error}") from None
