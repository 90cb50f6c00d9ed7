"""Hotwords: the spoken words that the graph lacks, among others that are not spoken."""

import argparse
import random
import time
from collections import Counter
from pathlib import Path

import wfst
from recipes.bench.contest import SearchTime, Subset
from recipes.command import run
from wfst.evaluate.error_rate import align
from wfst.lexicon.pronunciations import read_lexicon
from wfst.table import format_table


def lists(graph: wfst.Graph, test: Subset, seed: int = 0) -> dict[str, list[str]]:
    """The words that are not spoken come from CMUdict, and are mostly names."""
    spoken = {word for words in test.references.values() for word in words}
    dictionary = read_lexicon(wfst.load_model("en-us").lexicon_path or "").entries
    others = random.Random(seed).sample(
        sorted(word for word in dictionary.keys() - spoken if word.isalpha()), 1500
    )
    lacking = sorted(spoken - set(graph.words))
    return {"None": [], "Lacking, among 500": lacking + others[:500], "1,000 unrelated": others[500:]}


def share_heard(test: Subset, heard: dict[str, list[str]], words: set[str]) -> str:
    counts = Counter(
        said == found
        for key, each in test.references.items()
        for said, found in align(each, heard[key])
        if said in words
    )
    return f"{counts[True]} of {counts.total()}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", type=Path, help="a graph built with --model en-us or en-us-ctc")
    parser.add_argument("subset", type=Path, help="a LibriSpeech subset in its original layout")
    arguments = parser.parse_args()
    graph = wfst.load_graph(arguments.graph)
    test = Subset(arguments.subset, graph.info.model)
    rows = []
    lacking = {word for words in test.references.values() for word in words} - set(graph.words)
    wfst.Recognizer(graph, hotwords=graph.words[1:2])  # Loads compiled code.
    for name, hotwords in lists(graph, test).items():
        began = time.perf_counter()
        recognizer = wfst.Recognizer(graph, hotwords=hotwords)
        ready = time.perf_counter() - began
        found = test.once(SearchTime(recognizer))
        rows.append([name, found.wer, share_heard(test, found.words, lacking), ready, found.seconds])
    print(format_table(["Hotwords", "WER", "Lacking words heard", "Ready, s", "Search s"], rows))


if __name__ == "__main__":
    run(main)
