"""Match a language model's words with a lexicon, and account for those left out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst.acoustic.model import Inventory
from wfst.arrays import Bool
from wfst.compiler.grammar import Grammar
from wfst.errors import InputError
from wfst.grammar.symbols import is_word
from wfst.lexicon.pronunciations import Lexicon, Pronunciation
from wfst.lexicon.tokens import Tokens
from wfst.lm.automaton import EOS, ROOT, BackoffAutomaton
from wfst.lm.classes.model import CategoryModel, class_part
from wfst.lm.marginals import running_shares
from wfst.progress import log
from wfst.words import WORD_MARK, some

_NOT_SPOKEN = {"", "<eps>", "<s>", "</s>", "<unk>"}


class LeftOut(NamedTuple):
    """The words with no pronunciation, likeliest first, and how much they matter, if the LM tells."""

    words: list[str]
    probability: float | None = None  # in the LM's unigram distribution
    running: float | None = None  # an estimate of their share of the running words

    @property
    def share(self) -> str:
        """For a message, after the number of words."""
        return "" if self.running is None else f" (about {self.running:.2%} of running words)"


def fit_lexicon(lexicon: Lexicon, words: Sequence[str], model: Inventory) -> Lexicon:
    """The entries of these words, matched in letter case, with phones as the model writes them."""
    found = lexicon.for_words([*words, *(word.removeprefix(WORD_MARK) for word in words)]).entries
    entries = {
        w: variants for w in words if (variants := found.get(w) or found.get(w.removeprefix(WORD_MARK)))
    }
    if not isinstance(model, Tokens):
        return Lexicon(entries, lexicon.source).for_phones(model.phones)
    if model.separator is not None:  # Some lexicons end each word with it; L adds its own.
        separator = model.names[model.separator]
        entries = {
            word: [_trimmed(variant, separator) for variant in variants] for word, variants in entries.items()
        }
    return Lexicon(entries, lexicon.source).for_phones(model.names)


def are_spoken(words: Sequence[str], lexicon: Lexicon) -> Bool:
    """Which words the graph can hold. The mark that begins a word needs no sound."""
    return np.array([word in lexicon.entries or word == WORD_MARK for word in words], np.bool_)


def find_left_out(words: Sequence[str], is_kept: Bool, lm: object) -> LeftOut:
    """The words that are not kept. They are the LM's own, unless it is a G."""
    lost = np.flatnonzero(_are_words(words) & ~is_kept)
    probability = None
    running = None
    if isinstance(lm, BackoffAutomaton):
        root = slice(lm.first_arc[ROOT + 1])
        probability = float(
            np.exp(-lm.arc_cost[root].astype(np.float64))[np.isin(lm.arc_word[root], lost)].sum()
        )
        running = running_shares(lm) if len(lost) else np.zeros(len(words))
    elif isinstance(lm, CategoryModel):
        counts = class_part(lm).word_count
        running = counts / max(counts[EOS + 1 :].sum(), 1e-30)
    if running is None:
        return LeftOut([words[word] for word in lost.tolist()])
    lost = lost[np.argsort(-running[lost], kind="stable")]
    return LeftOut([words[word] for word in lost.tolist()], probability, float(running[lost].sum()))


def _are_words(words: Sequence[str]) -> Bool:
    """A class model's phrases are not words; their words are listed too."""
    return np.array([word not in _NOT_SPOKEN and " " not in word and is_word(word) for word in words])


def report_left_out(words: Sequence[str], lexicon: Lexicon, lm: object, by_tokens: bool) -> LeftOut:
    """Warn once of the words that the graph will lack, or raise if the lexicon cannot be the right one."""
    left_out = find_left_out(words, are_spoken(words, lexicon), lm)
    count = int(_are_words(words).sum())
    lost = left_out.words
    if not count and isinstance(lm, Grammar):  # It has only slots.
        return left_out
    if not count:
        raise InputError(
            lexicon.source, "the language model has no words to look up", "train it on some text"
        )
    whose = "the grammar's" if isinstance(lm, Grammar) else "the language model's"
    share = f"{len(lost):,} of {whose} {count:,} words"
    examples = some(lost, 8)
    advice = ""
    has_digits = [any(map(str.isdigit, word)) for word in lost]
    if any(has_digits):
        when = "" if isinstance(lm, Grammar) else ", when the model is trained"
        advice += f". `spell_numbers` writes numbers as words{when}"
    if isinstance(lm, Grammar):
        advice += ". `g2p` guesses pronunciations" * (not by_tokens and not all(has_digits))
    if by_tokens and len(lost) > 0.8 * count:
        remedy = "if the tokens are phones give `lexicon`; otherwise train the LM on text in their alphabet"
        raise InputError(lexicon.source, f"the tokens cannot spell {share} ({examples})", remedy)
    if len(lost) == count:
        cause = f"it has none of {whose} words, in any letter case ({examples})"
        raise InputError(lexicon.source, cause, f"give a lexicon for this text{advice}")
    if len(lost):
        lack = "cannot be spelled with the tokens" if by_tokens else "have no pronunciation"
        log.warning(f"{share}{left_out.share} {lack} and are left out: {examples}{advice}")
    return left_out


def _trimmed(variant: Pronunciation, separator: str) -> Pronunciation:
    inner = [at for at, phone in enumerate(variant.phones) if phone != separator]
    return Pronunciation(variant.phones[inner[0] : inner[-1] + 1], variant.cost) if inner else variant
