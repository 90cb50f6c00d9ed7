"""Pronunciation lexicons: CMUdict, Sphinx, Kaldi and Montreal Forced Aligner files."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from wfst.errors import InputError, StrPath
from wfst.files.output import write_text
from wfst.lexicon.layout import read_entries
from wfst.memory import collection_paused
from wfst.progress import log
from wfst.words import fold

_VARIANT_MARK = re.compile(r"(?<=.)\(\d+\)$")
_DISAMBIGUATION = re.compile(r"#\d+")
_STRESS_DIGITS = "012"


class Pronunciation(NamedTuple):
    """One way to say a word: its `phones`, and its `cost`, the negated logarithm of its probability."""

    phones: tuple[str, ...]
    cost: float = 0.0


@dataclass(frozen=True)
class Lexicon:
    """How words are said.

    Args:
        entries: each word's distinct pronunciations.
        source: its name in messages.
        guessed: the words whose pronunciations come from a model, and from no dictionary.

    >>> wfst.Lexicon({"yes": [wfst.Pronunciation(("Y", "EH", "S"))]}).phones
    ['EH', 'S', 'Y']
    """

    entries: dict[str, list[Pronunciation]]
    source: str = "the lexicon"
    guessed: frozenset[str] = field(default=frozenset(), compare=False)

    def __repr__(self) -> str:
        return f"<Lexicon of {len(self.entries):,} words>"

    @property
    def phones(self) -> list[str]:
        """Every phone in use, sorted."""
        variants = (variant for variants in self.entries.values() for variant in variants)
        return sorted({phone for variant in variants for phone in variant.phones})

    def for_words(self, words: Iterable[str]) -> "Lexicon":
        """Keep the entries of `words`, under the spelling given; unknown words are left out.

        A word with no entry of its own takes those that differ from it only in letter case.
        """
        found = {word: self.entries.get(word, []) for word in words}
        unmatched = [word for word, variants in found.items() if not variants]
        if unmatched:
            similar: dict[str, list[Pronunciation]] = {fold(word): [] for word in unmatched}
            for word, variants in self.entries.items():
                if (folded := fold(word)) in similar:
                    similar[folded] += variants
            found.update((word, _distinct(similar[fold(word)])) for word in unmatched)
        return Lexicon({word: variants for word, variants in found.items() if variants}, self.source)

    def for_phones(self, phones: Iterable[str]) -> "Lexicon":
        """Respell the phones that a model lacks, where only stress digits or letter case differ.

        Other unknown phones stay as they are, for the caller to report.
        """
        known = set(phones)
        used = self.phones
        # Where two phones differ only in case, as SAMPA's S and s do, case must be kept.
        ignore_case = all(len(set(map(str.lower, group))) == len(group) for group in (known, used))
        spell = str.lower if ignore_case else str
        by_spelling = {spell(phone): phone for phone in known}
        respelled = {
            old: new
            for old in set(used) - known
            if (new := by_spelling.get(spell(old)) or by_spelling.get(spell(_unstressed(old))))
        }
        if not respelled:
            return self

        def respell(variant: Pronunciation) -> Pronunciation:
            return Pronunciation(tuple(respelled.get(p, p) for p in variant.phones), variant.cost)

        entries = {word: _distinct(map(respell, variants)) for word, variants in self.entries.items()}
        return Lexicon(entries, self.source)


@collection_paused()
def read_lexicon(path: StrPath) -> Lexicon:
    """Read a lexicon in any common layout, which is decided once for the whole file.

    Args:
        path: the file. Repeated lines count once, and words with no phones are skipped with a warning.

    Returns:
        The lexicon.

    >>> wfst.write_lexicon("lexicon.txt", wfst.letter_lexicon(["sí"]))
    >>> wfst.read_lexicon("lexicon.txt").entries["sí"][0].phones
    ('s', 'í')
    """
    entries: dict[str, list[Pronunciation]] = {}
    unpronounced: list[tuple[int, str]] = []
    for number, word, probability, phones in read_entries(path):
        if not phones:
            unpronounced.append((number, word))
            continue
        if phones[-1][0] == "#" and _DISAMBIGUATION.fullmatch(phones[-1]):
            cause = f"the phone {phones[-1]!r} is a disambiguation symbol"
            raise InputError(path, cause, "Give the lexicon from before they were added.", number)
        if word[-1] == ")":
            word = _VARIANT_MARK.sub("", word)
        variant = Pronunciation(phones, -math.log(probability) if probability < 1 else 0.0)
        entries[word] = _distinct([*entries[word], variant]) if word in entries else [variant]
    if not entries:
        raise InputError(path, "it holds no pronunciations", "Give a file of lines like 'word W ER D'.")
    if unpronounced:
        number, word = unpronounced[0]
        log.warning(
            f"{path}: skipped {len(unpronounced)} of its lines for having no phones; "
            f"the first is {word!r} on line {number}."
        )
    return Lexicon(entries, str(path))


def open_lexicon(lexicon: Lexicon | StrPath) -> Lexicon:
    """The lexicon itself, or the one in this file."""
    return lexicon if isinstance(lexicon, Lexicon) else read_lexicon(lexicon)


def write_lexicon(path: StrPath, lexicon: Lexicon) -> None:
    """Write Kaldi's `lexicon.txt`, or its `lexiconp.txt` if any pronunciation has a cost.

    Args:
        path: the file.
        lexicon: the lexicon.

    >>> wfst.write_lexicon("lexicon.txt", wfst.letter_lexicon(["sí", "no"]))
    """
    pairs = [(word, variant) for word, variants in lexicon.entries.items() for variant in variants]
    weighted = any(variant.cost for _, variant in pairs)
    lines = []
    for word, variant in pairs:
        probability = f"{math.exp(-variant.cost):#.6g}\t" if weighted else ""
        lines.append(f"{word}\t{probability}{' '.join(variant.phones)}\n")
    write_text(path, "".join(lines))


def letter_lexicon(words: Iterable[str]) -> Lexicon:
    """Spell each word with its own lower-case letters as phones, for any language. Punctuation is silent.

    Args:
        words: the words. Those without letters or digits, and tags like `<unk>`, are left out.

    Returns:
        The lexicon.

    >>> wfst.letter_lexicon(["No"]).phones
    ['n', 'o']
    """
    spelled = {word: _letters(word) for word in words if not re.fullmatch(r"<.*>", word)}
    entries = {word: [Pronunciation(letters)] for word, letters in spelled.items() if letters}
    return Lexicon(entries, "the letter lexicon")


def pronounce(lexicon: Lexicon, sentences: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    """Replace each word by the phones of its likeliest pronunciation, or else by its letters."""
    words = {word for sentence in sentences.values() for word in sentence}
    entries = letter_lexicon(words).entries | lexicon.for_words(words).entries
    best = {
        word: min(variants, key=lambda variant: variant.cost).phones for word, variants in entries.items()
    }
    return {
        name: [phone for word in sentence for phone in best.get(word, ())]
        for name, sentence in sentences.items()
    }


def _letters(word: str) -> tuple[str, ...]:
    # Marks count as letters: they are the vowels of Indic scripts and Thai.
    return tuple(c for c in word.lower() if unicodedata.category(c)[0] in "LMN")


def _unstressed(phone: str) -> str:
    return phone[:-1] if len(phone) > 1 and phone[-1] in _STRESS_DIGITS else phone


def _distinct(variants: Iterable[Pronunciation]) -> list[Pronunciation]:
    """Merge pronunciations with the same phones, keeping the first place and the lowest cost."""
    costs: dict[tuple[str, ...], float] = {}
    for phones, cost in variants:
        costs[phones] = min(cost, costs.get(phones, cost))
    return [Pronunciation(phones, cost) for phones, cost in costs.items()]
