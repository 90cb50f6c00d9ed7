"""Guess pronunciations with Phonetisaurus, trained on the spot on the user's own lexicon.

So the guesses are in that lexicon's phones, for any language, and nothing is downloaded.
"""

import bisect
import os
import re
import subprocess
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

from wfst.errors import InputError, WfstError, require
from wfst.files.drafts import scratch_folder
from wfst.lexicon.pronunciations import Lexicon, Pronunciation
from wfst.progress import progress
from wfst.words import fold

# Training time grows with the examples, so they are chosen: look-alikes, and a sample of the rest.
_LOOK_ALIKES = 40
_GENERAL_SAMPLE = 5_000
_FEWEST_EXAMPLES = 50
_LONGEST_WORD = 50
_ORDER = 7
_HANGUL = re.compile("[가-힣]+")
# Phonetisaurus reserves some ASCII marks, so letters and phones are renamed into a private range.
_FIRST_SYMBOL = 0xF0000


def guess_pronunciations(words: Iterable[str], lexicon: Lexicon) -> Lexicon:
    """Guess one pronunciation a word. Words with digits or unknown letters get none."""
    alphabet = set("".join(map(_letters, lexicon.entries)))
    spellings = {word: spelling for word in words if (spelling := _spelling(word, alphabet))}
    if not spellings:
        return Lexicon({})
    examples = _choose_examples(spellings.values(), lexicon)
    if len(examples) < _FEWEST_EXAMPLES:
        remedy = f"give at least {_FEWEST_EXAMPLES} pronunciations, or use `letters`"
        raise InputError(lexicon.source, "it is too small to learn from", remedy)
    symbols = sorted(alphabet | set(lexicon.phones))
    code = {symbol: chr(_FIRST_SYMBOL + number) for number, symbol in enumerate(symbols)}

    def encode(sequence: Sequence[str], gap: str) -> str:
        return gap.join(code[symbol] for symbol in sequence)

    pairs = [f"{encode(spelling, '')}\t{encode(phones, ' ')}" for spelling, phones in examples]
    guesses = _train_and_apply(pairs, [encode(spelling, "") for spelling in spellings.values()])
    entries = {
        word: [Pronunciation(tuple(symbols[ord(phone) - _FIRST_SYMBOL] for phone in phones))]
        for word, spelling in spellings.items()
        if (phones := guesses.get(encode(spelling, "")))
    }
    return Lexicon(entries)


def _letters(word: str) -> str:
    """A Korean syllable is taken apart, since a letter can stand for two phones at most."""
    return _HANGUL.sub(lambda run: unicodedata.normalize("NFD", run[0]), fold(word))


def _spelling(word: str, alphabet: set[str]) -> str:
    """The word in the lexicon's alphabet, less foreign accents and marks; "" if it has no such form."""
    plain = "".join(c if c in alphabet else unicodedata.normalize("NFD", c) for c in _letters(word))
    unreadable = any(c.isdigit() or (c.isalpha() and c not in alphabet) for c in plain)
    if unreadable or len(plain) > _LONGEST_WORD or not any(map(str.isalpha, plain)):
        return ""
    return "".join(c for c in plain if c in alphabet)


def _choose_examples(spellings: Iterable[str], lexicon: Lexicon) -> list[tuple[str, tuple[str, ...]]]:
    """The entries that begin or end most like the words to guess, and an even sample of all."""
    known = {
        _letters(word): variants for word, variants in lexicon.entries.items() if len(word) <= _LONGEST_WORD
    }
    forward = sorted(known)
    backward = sorted(word[::-1] for word in known)
    chosen = set(forward[:: len(forward) // _GENERAL_SAMPLE + 1])
    for spelling in spellings:
        for ordered, direction in ((forward, 1), (backward, -1)):
            place = bisect.bisect(ordered, spelling[::direction])
            near = ordered[max(place - _LOOK_ALIKES // 2, 0) : place + _LOOK_ALIKES // 2]
            chosen.update(word[::direction] for word in near)
    return [(word, variant.phones) for word in sorted(chosen) for variant in known[word]]


def _train_and_apply(pairs: list[str], spellings: list[str]) -> dict[str, list[str]]:
    # The package's own wrappers print to our output, and break on paths with spaces.
    environment = os.environ | require("phonetisaurus", "g2p").guess_environment()
    steps = [
        "phonetisaurus-align --input=pairs --ofile=aligned --seq1_del=false --seq2_del=true",
        f"estimate-ngram -o {_ORDER} -t aligned -wl joint.arpa",
        "phonetisaurus-arpa2wfst --lm=joint.arpa --ofile=joint.fst",
        "phonetisaurus-g2pfst --model=joint.fst --wordlist=spellings",
    ]
    with scratch_folder("g2p") as folder, progress("Learning to pronounce", len(steps)) as advance:
        for name, lines in (("pairs", pairs), ("spellings", spellings)):
            Path(folder, name).write_text("\n".join([*lines, ""]), encoding="utf-8")
        for step in steps:
            try:
                done = subprocess.run(
                    step.split(), cwd=folder, env=environment, capture_output=True, check=True
                )
            except (OSError, subprocess.CalledProcessError) as error:
                remedy = "It needs Linux and a few hundred pronunciations to learn from; or use `letters`."
                raise WfstError(f"Phonetisaurus failed ({error}). {remedy}") from None
            advance(1)
    rows = (line.split() for line in done.stdout.decode().splitlines())
    return {row[0]: row[2:] for row in rows if row}
