"""Where the errors are: by word, by speaker, and between two systems."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from wfst.evaluate.error_rate import Counts, ErrorRate, add_counts, align

_RESAMPLES = 10_000


class Comparison(NamedTuple):
    """A paired bootstrap. `difference` is the second system's WER minus the first's, in points."""

    difference: float
    interval: tuple[float, float]
    p_value: float


def wrong_utterances(rate: ErrorRate) -> dict[str, list[tuple[str, str]]]:
    """Align each utterance that has errors."""
    wrong = {name: pair for name, pair in rate.pairs.items() if pair[0] != pair[1]}
    return {name: rate.alignments.get(name) or align(*pair) for name, pair in wrong.items()}


def commonest_confusions(
    alignments: Iterable[list[tuple[str, str]]], most: int
) -> list[tuple[str, str, int]]:
    """Count (reference, hypothesis) pairs that differ; "" marks an insertion or a deletion."""
    counts = Counter(pair for pairs in alignments for pair in pairs if pair[0] != pair[1])
    ranked = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    return [(said, heard, count) for (said, heard), count in ranked[:most]]


def by_speaker(rate: ErrorRate, speakers: Mapping[str, str]) -> dict[str, Counts]:
    """Add up each speaker's utterances. One with no known speaker goes under "unknown"."""
    groups = defaultdict(list)
    for name, counts in rate.utterances.items():
        groups[speakers.get(name) or "unknown"].append(counts)
    return {speaker: add_counts(groups[speaker]) for speaker in sorted(groups)}


def speakers_from_ids(names: Iterable[str]) -> dict[str, str]:
    """Take what comes before the first `-` or `_` of each id, as Kaldi and sclite do."""
    return {name: re.split("[-_]", name)[0] for name in names}


def paired_bootstrap(first: ErrorRate, second: ErrorRate, *, seed: int = 0) -> Comparison:
    """Resample utterances, the same for both systems, for a 95% interval and a two-sided p-value."""
    words = np.array([counts.words for counts in first.utterances.values()])
    change = np.array([second.utterances[name].errors - one.errors for name, one in first.utterances.items()])
    random = np.random.default_rng(seed)
    differences = np.empty(_RESAMPLES)
    for resample in range(_RESAMPLES):
        drawn = random.integers(len(words), size=len(words))
        differences[resample] = 100 * change[drawn].sum() / max(words[drawn].sum(), 1)
    low, high = np.percentile(differences, [2.5, 97.5])
    rarer_side = min(int((differences <= 0).sum()), int((differences >= 0).sum()))
    p_value = min(1.0, 2 * (rarer_side + 1) / (_RESAMPLES + 1))
    return Comparison(second.wer - first.wer, (float(low), float(high)), p_value)
