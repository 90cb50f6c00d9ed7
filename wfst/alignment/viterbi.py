"""The best path through a known transcript: what alignment and training share."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from wfst.alignment.state_path import StatePath, state_path
from wfst.alignment.transcript_graph import TranscriptGraph
from wfst.arrays import Float32
from wfst.data.utterance import Utterance
from wfst.errors import WfstError
from wfst.lexicon.pronunciations import Lexicon
from wfst.parallel import until_stopped
from wfst.progress import log
from wfst.search.pruning import Pruning
from wfst.search.search import Search
from wfst.words import unpunctuated

# A wider beam is tried only when the narrower one does not reach the transcript's end.
_BEAMS = (200.0, 1000.0)
_MAX_ACTIVE = 10_000
_SKIPS_SHOWN = 10
SEE_ALL = "(`json` lists all, as does the result in Python)"
_TAG_MARKS = "[]"  # as in [noise]
_UNKNOWN = "the lexicon has no pronunciation of"


def pronounceable(
    utterances: Sequence[Utterance], lexicon: Lexicon
) -> tuple[list[Utterance], Lexicon, dict[str, str]]:
    """The utterances that the lexicon covers, the entries they need, and why each other one is skipped.

    A word that the lexicon lacks is tried again without the punctuation around it.
    """
    words = {word for each in utterances for word in each.words or ()}
    entries = lexicon.for_words(sorted(words | {unpunctuated(word, _TAG_MARKS) for word in words})).entries
    kept = []
    skipped = {}
    for each in utterances:
        spelled = [word if word in entries else unpunctuated(word, _TAG_MARKS) for word in each.words or ()]
        if each.words is None:
            skipped[each.id] = "it has no transcript"
        elif missing := sorted({word for word in spelled if word and word not in entries}):
            skipped[each.id] = f"{_UNKNOWN} {', '.join(map(repr, missing))}"
        else:
            kept.append(replace(each, words=tuple(filter(None, spelled))))
    return kept, Lexicon(entries, lexicon.source), skipped


def best_path(
    transcript: TranscriptGraph, scores: Callable[[], Iterable[Float32]]
) -> tuple[StatePath, float]:
    """The path and its cost. `scores` gives the blocks of scores, and may be called again."""
    for beam in _BEAMS:
        search = Search(transcript.graph, Pruning(beam=beam, max_active=_MAX_ACTIVE), align=True)
        for block in until_stopped(scores()):
            search.push(block)
        result = search.result()
        if result.frames == 0:
            raise WfstError("the recording is empty")
        if result.is_final and (labels := result.labels) is not None:
            by_label = (
                transcript.graph.labels.column,
                transcript.state,
                transcript.phone,
                transcript.position,
            )
            return state_path(labels, *(values[labels] for values in by_label)), result.cost
    raise WfstError(f"its transcript does not fit its {result.frames} frames of audio")


def require_most(skipped: dict[str, str], total: int) -> None:
    """Stop if more than half of the utterances are skipped."""
    if 2 * len(skipped) > total:
        raise WfstError(
            f"{len(skipped):,} of {total:,} utterances cannot be used:\n{_listing(skipped)}\n"
            "Check that the transcripts belong to the recordings, and that the lexicon has their words."
        )


def warn_of_skipped(skipped: dict[str, str], total: int) -> None:
    if skipped:
        log.warning(f"skipped {len(skipped):,} of {total:,} utterances {SEE_ALL}:\n{_listing(skipped)}")


def _listing(skipped: dict[str, str]) -> str:
    lines = [f"  {name}: {reason}" for name, reason in skipped.items()]
    more = [f"  and {len(lines) - _SKIPS_SHOWN:,} more"] if len(lines) > _SKIPS_SHOWN else []
    if any(reason.startswith(_UNKNOWN) for reason in skipped.values()):
        more.append("`wfst lexicon` lists missing words, and fills them in with `g2p` or `letters`.")
    return "\n".join(lines[:_SKIPS_SHOWN] + more)
