"""hama's grapheme-to-phoneme model: an encoder, and an attention decoder that gives a phone a step."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from wfst.acoustic.neural.runtime import Runtime, Session
from wfst.parallel import available_cores, map_in_threads

Phones = tuple[str, ...]

_BATCH = 256
# The limits of hama's own loop.
_MOST_LETTERS = 128
_MOST_PHONES = 32
_ENCODED = ["encoder_outputs", "projected_keys", "encoder_mask", "prev_attn", "hidden"]


class SpellingModel:
    def __init__(self, folder: Path, letters: Sequence[str], phones: Sequence[str]) -> None:
        self._folder = folder
        self._phones = phones
        self.letters = {letter: number for number, letter in enumerate(letters)}
        self._start = phones.index("<sos>")
        self._end = phones.index("<eos>")

    def batches(self, words: Sequence[str]) -> Iterator[dict[str, Phones]]:
        """Yield the phones of words in its letters. A batch has words of one length, so none is padded."""
        by_length = defaultdict(list)
        for word in words:
            by_length[min(len(word), _MOST_LETTERS)].append(word)
        batches = [
            same[at : at + _BATCH] for same in by_length.values() for at in range(0, len(same), _BATCH)
        ]
        if batches:
            yield from map_in_threads(partial(self._spell, *self._sessions), batches, available_cores())

    @cached_property
    def _sessions(self) -> tuple[Session, Session]:
        cpu = Runtime()  # always, so that a lexicon does not depend on the provider's rounding.
        return Session(self._folder / "encoder.onnx", cpu), Session(self._folder / "decoder_step.onnx", cpu)

    def _spell(self, encoder: Session, decoder: Session, words: list[str]) -> dict[str, Phones]:
        """Greedy decoding. A word leaves the batch when it ends."""
        letters = np.array([[self.letters[c] for c in word[:_MOST_LETTERS]] for word in words], np.int64)
        count, length = letters.shape
        lengths = np.full(count, length, np.int64)
        encoded = encoder.run(_ENCODED, {"input_ids": letters, "input_lengths": lengths})
        state = dict(zip(_ENCODED, encoded, strict=True))
        positions = np.arange(length, dtype=np.float32)[None]
        rows = np.arange(count)
        last = np.full(count, self._start, np.int64)
        chosen = np.full((count, _MOST_PHONES), self._end)
        for step in range(_MOST_PHONES):
            inputs = {**state, "decoder_input_ids": last[:, None], "positions": positions}
            last, state["hidden"], state["prev_attn"] = decoder.run(
                ["next_token_ids", "hidden_out", "prev_attn_out"], inputs
            )
            chosen[rows, step] = last
            if not (going := last != self._end).any():
                break
            if not going.all():
                rows = rows[going]
                last = last[going]
                state = {name: each.compress(going, int(name == "hidden")) for name, each in state.items()}
        is_sound = [not phone.startswith("<") for phone in self._phones]
        spelled = (tuple(self._phones[p] for p in row if is_sound[p]) for row in chosen.tolist())
        return dict(zip(words, spelled, strict=True))
