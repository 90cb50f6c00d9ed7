"""L: how words are spelled with symbols, and where a pause may stand between them."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from wfst.acoustic.hmm_set import BEGIN, END
from wfst.compiler.direct.compose import FORBIDDEN, Context, apply_context
from wfst.compiler.direct.network import NETWORK_ARC, Network
from wfst.compiler.direct.spell import Spelling, Spellings, spell
from wfst.compiler.grammar import cost_to_end
from wfst.compiler.units import BETWEEN_WORDS, UTTERANCE_END, UnitAlphabet, symbol_of
from wfst.errors import InputError
from wfst.fst.arrays import FstArrays
from wfst.grammar.symbols import goes_on
from wfst.lexicon.pronunciations import Lexicon
from wfst.words import WORD_MARK

# The pause automaton says where a pause, a word or a piece may stand. Each of its three situations has a
# twin, one higher, for "and G has backed off since". A pause is forbidden there, so that it has one path.
#
#   state             first piece   later piece   bare mark   back-off   pause, end
#   0 after a pause   W             -             4           1          0
#   1                 W             -             4           1          -
#   2 after a word    W (*)         W             4 (*)       3          0
#   3                 W (*)         W             4 (*)       3          -
#   4 after the mark  -             W (**)        -           5          -
#   5                 -             W (**)        -           5          -
#
# A whole word is a first piece. W is 2, or 0 with whole words and optional pauses, where the two are alike.
# (*) Forbidden where a separator must stand between words. (**) Spelled as the beginning of a word, unless
# the mark has a sound, as a CTC model's lone ▁ has. Such a mark may also stand where no later piece follows.
# It then begins no word: it is spelled as a pause, and leads to 0.
#
# A pause with a probability stands once at most, as in Kaldi's L. It then leads to a state 6, which is as 0
# but allows no pause. Each word pays for having no pause before it, and a pause pays the difference.
_AFTER_PAUSE = 0
_AFTER_WORD = 2
_AFTER_MARK = 4
_AFTER_ONLY_PAUSE = 6


class Speller:
    """Composes L with any G over one word table. Words with no pronunciation are left out.

    Its labels are the words, a pause, the end of the utterance, and then, if the mark that begins a word can
    stand alone: with no sound, each piece again as it is spelled after that mark; with one, the stray mark.
    """

    def __init__(
        self, words: Sequence[str], lexicon: Lexicon, alphabet: UnitAlphabet, subwords: bool = False
    ) -> None:
        self.pause = len(words)
        self.end = len(words) + 1
        symbol = {name: symbol_of(unit, 0) for unit, name in reversed(list(enumerate(alphabet.names)))}
        check_phones(lexicon, symbol)
        chance = alphabet.pause_probability
        no_pause_cost = cost_of_no_pause(chance)
        pause_cost = 0.0 if chance is None else alphabet.cost_scale * (-math.log(chance) - no_pause_cost)

        def spellings_of(word: str, first_position: int) -> list[Spelling]:
            variants = []
            for phones, cost in lexicon.entries.get(word, ()):
                symbols = [symbol[phone] for phone in phones]
                symbols[0] += first_position
                # A piece does not know if it is the last of its word.
                symbols[-1] += END if not subwords or (alphabet.ends_pieces and word != WORD_MARK) else 0
                whole_cost = cost + no_pause_cost * (first_position == BEGIN)
                variants.append((tuple(symbols), alphabet.cost_scale * whole_cost))
            return variants

        continues = [False, *(subwords and not word.startswith(WORD_MARK) for word in words[1:])]
        self.by_label = [
            spellings_of(word, 0 if flag else BEGIN) for word, flag in zip(words, continues, strict=True)
        ]
        self.by_label[0] = [((0,), 0.0)]
        self.by_label.append(
            [] if alphabet.pause is None else [((symbol_of(alphabet.pause, BETWEEN_WORDS),), pause_cost)]
        )
        self.by_label.append([((UTTERANCE_END,) * alphabet.end_marks or (0,), 0.0)])
        self.mark = words.index(WORD_MARK) if subwords and WORD_MARK in words else None
        self.stray_mark = None
        if self.mark is not None and WORD_MARK in lexicon.entries:
            self.stray_mark = len(self.by_label)
            self.by_label.append(
                [
                    (tuple(symbol[phone] + BETWEEN_WORDS for phone in phones), cost)
                    for phones, cost in lexicon.entries[WORD_MARK]
                ]
            )
        elif self.mark is not None:
            self.by_label[self.mark] = self.by_label[0]
            self.by_label += [spellings_of(word, BEGIN) for word in words]
        self.spellings = Spellings.of(self.by_label)
        if alphabet.pause_is_required and not subwords:
            # A filler's later unit needs no separator. It is spelled as a word is, so that it has a time.
            continues = [goes_on(word) for word in words]
        self.boundaries = self._boundaries(continues, alphabet.pause_is_required, subwords)
        if chance is not None:
            self.boundaries = self._with_single_pauses(self.boundaries)

    def __call__(self, grammar: FstArrays) -> Network:
        """L∘G, with its weights pushed toward the start of each word."""
        if self.stray_mark is not None:
            grammar = self._with_stray_marks(grammar)
        return spell(apply_context(self._with_pauses(grammar), self.boundaries), self.spellings)

    def word_of(self, label: int) -> int:
        """The word of G that one of the labels stands for."""
        return self.mark if self.mark is not None and label == self.stray_mark else label

    def contexts(self, backing_off: bool) -> list[int]:
        """The rows of `boundaries` that words and pauses lead to, and perhaps their backed-off twins."""
        reached = np.unique(self.boundaries.following[:, 1:])
        rows = sorted({_AFTER_PAUSE, *reached[reached != FORBIDDEN].tolist()})
        return sorted({*rows, *map(self.backed_off, rows)}) if backing_off else rows

    @staticmethod
    def backed_off(row: int) -> int:
        return (_AFTER_PAUSE if row == _AFTER_ONLY_PAUSE else row) | 1

    def _with_single_pauses(self, boundaries: Context) -> Context:
        following, output = (np.vstack((table, table[_AFTER_PAUSE])) for table in boundaries)
        pauses = following[:, self.pause]
        pauses[pauses != FORBIDDEN] = _AFTER_ONLY_PAUSE
        pauses[_AFTER_ONLY_PAUSE] = FORBIDDEN
        return Context(following, output)

    def _with_stray_marks(self, grammar: FstArrays) -> FstArrays:
        """Give each arc of the mark a twin that reads the stray mark."""
        marks = np.flatnonzero(grammar.arcs["ilabel"] == self.mark)
        arcs = np.insert(grammar.arcs, marks, grammar.arcs[marks])
        arcs["ilabel"][marks + np.arange(len(marks))] = self.stray_mark
        first_arc = grammar.first_arc + np.searchsorted(marks, grammar.first_arc)
        return FstArrays(grammar.start, grammar.final, first_arc, arcs)

    def _with_pauses(self, grammar: FstArrays) -> Network:
        """Give each state a pause that returns to it, and an arc to the one final state."""
        size = grammar.num_states
        first_arc = grammar.first_arc + 2 * np.arange(size + 1)
        arcs = np.zeros(first_arc[-1], NETWORK_ARC)
        pauses = first_arc[:-1]
        ends = first_arc[:-1] + 1
        words = np.arange(grammar.num_arcs) + 2 * (grammar.sources() + 1)
        arcs[words] = Network.of(grammar).arcs
        arcs["label"][pauses] = self.pause
        arcs["target"][pauses] = np.arange(size)
        arcs["label"][ends] = self.end
        arcs["target"][ends] = size
        arcs["lm"][ends] = cost_to_end(grammar)
        possible = arcs["lm"] < np.inf
        first_arc = np.concatenate(([0], np.cumsum(possible)))[np.append(first_arc, len(arcs))]
        final = np.full(size + 1, np.inf, np.float32)
        final[size] = 0.0
        return Network(int(grammar.start), final, first_arc, arcs[possible])

    def _boundaries(self, continues: list[bool], pause_is_required: bool, subwords: bool) -> Context:
        """The pause automaton, whose table is at the top of this file."""
        beginning = np.flatnonzero(np.logical_not(continues))
        continuing = np.flatnonzero(continues)
        after_word = _AFTER_WORD if len(continuing) or pause_is_required else _AFTER_PAUSE
        width = (self.stray_mark or self.end) + 1
        following = np.full((6, width), FORBIDDEN, np.int32)
        output = np.tile(np.arange(width, dtype=np.int32), (6, 1))
        may_begin = _AFTER_WORD if pause_is_required else _AFTER_MARK
        following[:may_begin, beginning] = after_word
        following[_AFTER_WORD:, continuing] = after_word
        if self.mark is not None:
            following[:may_begin, self.mark] = _AFTER_MARK
        if self.stray_mark is not None:
            following[:may_begin, self.stray_mark] = _AFTER_PAUSE
        elif self.mark is not None:
            output[_AFTER_MARK:, continuing] += width
        following[:, 0] = np.arange(6) | 1
        if not (subwords and len(continuing)):
            following[_AFTER_WORD, 0] = FORBIDDEN  # G backs off after the pause.
        following[[_AFTER_PAUSE, after_word], self.pause : self.end + 1] = _AFTER_PAUSE
        following[:, self.spellings.size[:width] == 0] = FORBIDDEN
        return Context(following, output)


def cost_of_no_pause(probability: float | None) -> float:
    """Every sentence pays this once more than L charges, at its end. Only an export needs to add it."""
    return 0.0 if probability is None else -math.log1p(-probability)


def check_phones(lexicon: Lexicon, known: Collection[str]) -> None:
    if missing := [phone for phone in lexicon.phones if phone not in known]:
        word = next(
            w for w, variants in lexicon.entries.items() if any(missing[0] in v.phones for v in variants)
        )
        listed = " ".join(missing[:200]) + (" ..." if len(missing) > 200 else "")
        cause = f"the model lacks {len(missing)} of its phones: {listed} ({missing[0]} is in {word!r})"
        raise InputError(lexicon.source, cause, "use the lexicon that goes with the model, or respell these")
