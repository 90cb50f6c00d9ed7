"""Let the audio choose among a token's readings, such as a year and a number."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from wfst.alignment.script import Word
from wfst.arrays import Float32
from wfst.compiler.said_aloud import run_together
from wfst.lexicon.pronunciations import Pronunciation

Reading = Sequence[Word]
Scores = Callable[[], Iterable[Float32]]

_MOST_KEPT_BYTES = 1 << 28


def as_one_word(readings: Sequence[Reading]) -> tuple[Word, dict[tuple[str, ...], Reading]]:
    """A word that is said as any of them, and the reading that each of its pronunciations stands for."""
    by_phones: dict[tuple[str, ...], Reading] = {}
    for reading in readings:
        for phones, _ in run_together([word.variants for word in reading], (), most=2):
            by_phones.setdefault(phones, reading)
    return Word(readings[0][0].text, [Pronunciation(phones) for phones in by_phones]), by_phones


def remembered(scores: Scores) -> Scores:
    """The same scores, which are computed only once if they are few enough to keep."""
    whole: list[Float32] = []

    def blocks() -> Iterator[Float32]:
        kept: list[Float32] = []
        size = 0
        for block in scores():
            size += block.nbytes
            if size > _MOST_KEPT_BYTES:
                kept.clear()
            else:
                kept.append(block.copy())
            yield block
        whole.extend(kept)

    return lambda: whole or blocks()
