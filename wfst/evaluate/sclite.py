"""Scoring by the rules of NIST's sclite, for references that have alternatives or times."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby

from wfst.data.stm import Wording
from wfst.data.transcripts import Transcripts
from wfst.evaluate.error_rate import Counts, ErrorRate, add_counts
from wfst.progress import log
from wfst.words import some

Pairs = list[tuple[str, str]]


def score_prepared(
    references: Mapping[str, Wording],
    hypotheses: Mapping[str, Wording],
    prepare: Callable[[Transcripts], Transcripts],
    optional_words: bool,
) -> ErrorRate:
    """Score the words as `prepare` makes them. It sees no marks of alternatives or optional words."""
    optional = sorted({word for each in references.values() for word in all_words(each) if is_optional(word)})
    if optional and not optional_words:
        log.warning(
            f"As in sclite, {some(optional, 3)} must be said. `optional_words` lets them be left out."
        )

    def change(words: list[str]) -> list[str]:
        changed = []
        for is_marked, run in groupby(words, lambda word: optional_words and is_optional(word)):
            bare = [word[1:-1] if is_marked else word for word in run]
            changed += [f"({word})" if is_marked else word for word in prepare({"": bare})[""]]
        return changed

    said = {name: reworded(wording, change) for name, wording in references.items()}
    return score_wordings(
        said, {name: reworded(each, change) for name, each in hypotheses.items()}, optional_words
    )


def score_wordings(
    references: Mapping[str, Wording], hypotheses: Mapping[str, Wording], optional_words: bool = False
) -> ErrorRate:
    """Words are compared as they are. With `optional_words`, one in parentheses may be left out."""
    alignments = {
        name: _aligned(wording, hypotheses.get(name, ()), optional_words)
        for name, wording in references.items()
    }
    utterances = {name: _counts(pairs) for name, pairs in alignments.items()}
    words = {
        name: ([said for said, _ in pairs if said], [heard for _, heard in pairs if heard])
        for name, pairs in alignments.items()
    }
    missing = [name for name in references if name not in hypotheses]
    extra = [name for name in hypotheses if name not in references]
    return ErrorRate(utterances, add_counts(utterances.values()), missing, extra, words, alignments)


def reworded(wording: Wording, change: Callable[[list[str]], list[str]]) -> Wording:
    """Apply `change` to each run of words."""
    result: list[str | Sequence[Wording]] = []
    for are_words, run in groupby(wording, lambda item: isinstance(item, str)):
        if are_words:
            result += change(list(map(str, run)))
        else:
            result += [[reworded(choice, change) for choice in choices] for choices in run]
    return result


def all_words(wording: Wording) -> Iterator[str]:
    for item in wording:
        yield from (
            [item] if isinstance(item, str) else (word for choice in item for word in all_words(choice))
        )


def is_optional(word: str) -> bool:
    return len(word) > 2 and word[0] == "(" and word[-1] == ")"


def _aligned(said: Wording, heard: Wording, optional_words: bool) -> Pairs:
    """An optional word that is left unpaired counts as right."""
    from wfst.evaluate.network_alignment import align_wordings  # Plain words need not wait for Numba.

    def bare(word: str) -> str:
        return word[1:-1] if optional_words and is_optional(word) else word

    def facing(word: str, other: str) -> str:
        return bare(other) if not word and bare(other) != other else bare(word)

    return [(facing(one, other), facing(other, one)) for one, other in align_wordings(said, heard, bare)]


def _counts(pairs: Pairs) -> Counts:
    correct = sum(said == heard for said, heard in pairs)
    deletions = sum(not heard for _, heard in pairs)
    insertions = sum(not said for said, _ in pairs)
    return Counts(correct, len(pairs) - correct - deletions - insertions, deletions, insertions)
