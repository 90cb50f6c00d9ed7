"""From a transcript as people type it to words that can be pronounced."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from wfst.acoustic.model import AcousticModel
from wfst.compiler.said_aloud import Entries, forms_of, pronounced, run_together
from wfst.compiler.vocabulary import fit_lexicon
from wfst.errors import InputError, WfstError
from wfst.lexicon.g2p import guess_pronunciations
from wfst.lexicon.pronunciations import Lexicon, Pronunciation
from wfst.lexicon.token_spelling import token_lexicon
from wfst.lexicon.tokens import Tokens
from wfst.text.spoken.acronyms import ACRONYM, by_letters
from wfst.text.spoken.aloud import EVERYTHING, TextReader, readings_of
from wfst.text.spoken.phrase import PhraseKind, Readings, either
from wfst.words import has_dotless_i, is_unspaced, lower, some, unpunctuated

_TAG = re.compile(r"\[.*\]|<.*>")
_BRACES = re.compile(r"\{.*\}")
_LONGEST_TAG = 8  # in tokens, as in [a door slams]
_JOINTS = re.compile(r"(\[[^\]]*\])|(?:[-‐-―−/_…,;:!?+&|()\"“”«»、。，！？；：]|\.(?!\d))+")
_LONGEST_ACRONYM = 5
_LONGEST_UNSPACED = 8
_MOST_READINGS = 10


class Word(NamedTuple):
    """A word to align. With no pronunciations, it is aligned as noise."""

    text: str
    variants: Sequence[Pronunciation] = ()
    how: str | None = None  # if the lexicon lacks it: "split", "spelled", "guessed" or "noise"


def join_tags(tokens: Sequence[str]) -> list[str]:
    """Make one token of each note in square brackets."""
    joined = []
    at = 0
    while at < len(tokens):
        ahead = tokens[at : at + _LONGEST_TAG] if tokens[at].startswith("[") else ()
        size = next((count for count, token in enumerate(ahead, 1) if "]" in token), 1)
        joined.append(" ".join(tokens[at : at + size]))
        at += size
    return joined


def join_phrases(tokens: Sequence[str], reader: TextReader | None) -> list[tuple[str, Readings]]:
    """Each token with the readings of its phrases. A phrase such as "Jan. 5" makes one token of its words."""
    if reader is None:
        return [(token, []) for token in tokens]
    text = " ".join("_" if _is_tag(token) or len(token.split()) != 1 else token for token in tokens)
    joined = []
    at = 0
    for token in reader.tokens(text):
        size = len(text[token.start : token.end].split())
        readings = readings_of(text, token, _parts) if token.phrases else []
        joined.append((" ".join(tokens[at : at + size]), readings))
        at += size
    return joined


def reader_for(spell_numbers: bool, language: str | None) -> TextReader | None:
    kinds = [kind for kind in EVERYTHING if kind != PhraseKind.ACRONYM]
    return TextReader(language, kinds) if spell_numbers else None


def read_tokens_aloud(
    tokens: Iterable[tuple[str, Readings]],
    model: AcousticModel,
    lexicon: Lexicon | None,
    *,
    g2p: bool = False,
    language: str | None = None,
) -> dict[str, list[list[Word]]]:
    """The ways to say each token, the usual one first. Punctuation alone stands for no words."""
    spoken: dict[str, Readings] = {}
    for token, readings in tokens:
        spoken[token] = either(spoken.get(token, ()), readings)[:_MOST_READINGS]
    listed = lexicon or (model.pronunciations([]) if model.lexicon_path else None)
    forms = {form for token, readings in spoken.items() for form in _forms(token, readings)}
    lowered = {form: lower(form, True) for form in forms} if has_dotless_i(sorted(spoken), language) else {}
    wanted = sorted(forms.union(lowered.values()))
    source = listed or _made_for(wanted, model)
    found = fit_lexicon(source, wanted, model.units)
    _check_phones(found, model)
    entries = found.entries | {
        form: found.entries[low] for form, low in lowered.items() if low in found.entries
    }
    reader = _ScriptReader(entries, source.guessed, has_case=any(token != token.upper() for token in spoken))
    read = {token: reader.ways(token, readings) for token, readings in spoken.items()}
    if g2p and listed is not None:  # A model that has no list has spelled all that it can.
        lacking = {word.text for ways in read.values() for word in ways[0] if not word.variants}
        unknown = sorted(word for word in lacking if not _is_tag(word))
        guesses = fit_lexicon(guess_pronunciations(unknown, listed), unknown, model.units)
        _check_phones(guesses, model)
        for words, *_ in read.values():
            for at, word in enumerate(words):
                if word.text in guesses.entries:
                    words[at] = Word(word.text, guesses.entries[word.text], "guessed")
    return read


class _ScriptReader:
    def __init__(self, entries: Entries, guessed: frozenset[str], has_case: bool) -> None:
        self._entries = entries
        self._guessed = guessed
        self._has_case = has_case

    def ways(self, token: str, readings: Readings) -> list[list[Word]]:
        """The token as the lexicon has it, and its readings. Failing those, its parts."""
        form = next((each for each in (token, _bare(token)) if each in self._entries), None)
        if form is None and _is_tag(token):
            return [[Word("_".join(unpunctuated(token, "[]{}").split()), how="noise")]]
        own = [] if form is None or (readings and form in self._guessed) else [[self._listed(form, None)]]
        ways = [self._reading(reading) for reading in readings]
        whole = [way for way in ways if way and all(word.variants for word in way)]
        if whole and any(map(str.isdigit, token)):
            return whole + own
        parts = (word for part in _parts(token) for word in self._part(part, "split"))
        return own + whole or ways[:1] or [list(parts)]

    def _listed(self, word: str, how: str | None) -> Word:
        """An acronym can also be said by its letters."""
        variants = [*self._entries[word], *self._by_letters(word)]
        return Word(word, list(dict.fromkeys(variants)), "guessed" if word in self._guessed else how)

    def _reading(self, reading: str) -> list[Word]:
        words: list[Word] = []
        for part, variants in zip(reading.split(), pronounced(reading.split(), self._entries), strict=True):
            is_known = variants and part.islower()
            words += [Word(part, variants, "spelled")] if is_known else self._part(part, "spelled")
        return words

    def _part(self, part: str, how: str) -> Iterator[Word]:
        if part in self._entries:
            yield self._listed(part, how)
        elif is_unspaced(part) and len(part) > 1:
            while part:
                heads = (part[:size] for size in range(min(len(part), _LONGEST_UNSPACED), 0, -1))
                head = next((each for each in heads if each in self._entries), part[0])
                yield from self._part(head, how)
                part = part[len(head) :]
        elif variants := self._by_letters(part):
            yield Word(part, variants, "spelled")
        else:
            yield Word(part, how="noise")

    def _by_letters(self, word: str) -> list[Pronunciation]:
        if not (self._has_case and _is_acronym(word)):
            return []
        return run_together(list(pronounced(by_letters(word).split(), self._entries)), ())


def _forms(token: str, readings: Readings) -> Iterator[str]:
    """All that may be looked up for a token."""
    yield from filter(None, (token, _bare(token)))
    for part in {*_parts(token), *(word for reading in readings for word in reading.split())}:
        yield from forms_of(part)
        if _is_acronym(part):
            yield from forms_of(by_letters(part))
        elif is_unspaced(part):
            sizes = range(1, _LONGEST_UNSPACED + 1)
            yield from (part[at : at + size] for at in range(len(part)) for size in sizes)


def _made_for(forms: Sequence[str], model: AcousticModel) -> Lexicon:
    """A CTC model with no list spells anything, so it is asked only for plain words."""
    if not isinstance(model.units, Tokens):
        raise WfstError(f"{model.source} has no lexicon. Give `lexicon`.")
    plain = [form for form in forms if _parts(form) == [form] and not _is_tag(form)]
    own = model.pronunciations([*plain, *(form for form in forms if re.fullmatch(r"[a-z]\.(?:'s)?", form))])
    return token_lexicon(plain, model.units) if own is None else own


def _check_phones(lexicon: Lexicon, model: AcousticModel) -> None:
    known = model.units.names if isinstance(model.units, Tokens) else model.units.phones
    if missing := sorted(set(lexicon.phones) - set(known)):
        word = next(w for w, each in lexicon.entries.items() if any(missing[0] in v.phones for v in each))
        cause = (
            f"the model lacks {len(missing)} of its phones: {some(missing, 40)} ({missing[0]} is in {word!r})"
        )
        raise InputError(lexicon.source, cause, "use the lexicon that goes with the model, or respell these")


def _bare(token: str) -> str:
    return unpunctuated(token, "[]")


def _parts(text: str) -> list[str]:
    pieces = (piece for each in text.split() for piece in _JOINTS.split(each) if piece)
    parts = (piece if _TAG.fullmatch(piece) else unpunctuated(piece) for piece in pieces)
    return [part for part in parts if any(map(str.isalnum, part))]


def _is_tag(token: str) -> bool:
    return bool(_TAG.fullmatch(_bare(token)) or _BRACES.fullmatch(token))


def _is_acronym(part: str) -> bool:
    is_in_capitals = 1 < len(part) <= _LONGEST_ACRONYM and part.isalpha() and part.isupper()
    return is_in_capitals or bool(ACRONYM.fullmatch(part))
