"""From a transcript as people type it to words that can be pronounced."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from wfst.acoustic.model import AcousticModel
from wfst.compiler.vocabulary import fit_lexicon
from wfst.errors import InputError, WfstError
from wfst.lexicon.g2p import guess_pronunciations
from wfst.lexicon.pronunciations import Lexicon, Pronunciation
from wfst.lexicon.token_spelling import token_lexicon
from wfst.lexicon.tokens import Tokens
from wfst.text.numbers import spell_out_numbers
from wfst.words import has_dotless_i, is_unspaced, lower, some, unpunctuated

_TAG = re.compile(r"\[.*\]|<.*>")
_BRACES = re.compile(r"\{.*\}")
_LONGEST_TAG = 8  # in tokens, as in [a door slams]
_JOINTS = re.compile(r"(\[[^\]]*\])|(?:[-‐-―−/_…,;:!?+&|()\"“”«»、。，！？；：]|\.(?!\d))+")
_LONGEST_ACRONYM = 5
_LONGEST_UNSPACED = 8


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


def read_tokens_aloud(
    tokens: Iterable[str],
    model: AcousticModel,
    lexicon: Lexicon | None,
    *,
    g2p: bool = False,
    spell_numbers: bool = False,
    language: str | None = None,
) -> dict[str, list[Word]]:
    """The words that each token stands for. Punctuation alone stands for none."""
    tokens = sorted(set(tokens))
    spell = (lambda text: spell_out_numbers(text, language)) if spell_numbers else str
    listed = lexicon or (model.pronunciations([]) if model.lexicon_path else None)
    forms = {form for token in tokens for form in _forms(token, spell)}
    lowered = {form: lower(form, True) for form in forms} if has_dotless_i(tokens, language) else {}
    wanted = sorted(forms.union(lowered.values()))
    found = fit_lexicon(listed or _made_for(wanted, model), wanted, model.units)
    _check_phones(found, model)
    entries = found.entries | {
        form: found.entries[low] for form, low in lowered.items() if low in found.entries
    }
    reader = _ScriptReader(entries, spell, has_case=any(token != token.upper() for token in tokens))
    read = {token: reader.words(token) for token in tokens}
    if g2p and listed is not None:  # A model that has no list has spelled all that it can.
        lacking = {word.text for words in read.values() for word in words if not word.variants}
        unknown = sorted(word for word in lacking if not _is_tag(word))
        guesses = fit_lexicon(guess_pronunciations(unknown, listed), unknown, model.units)
        _check_phones(guesses, model)
        for words in read.values():
            for at, word in enumerate(words):
                if word.text in guesses.entries:
                    words[at] = Word(word.text, guesses.entries[word.text], "guessed")
    return read


class _ScriptReader:
    def __init__(
        self, entries: dict[str, list[Pronunciation]], spell: Callable[[str], str], has_case: bool
    ) -> None:
        self._entries = entries
        self._spell = spell
        self._has_case = has_case

    def words(self, token: str) -> list[Word]:
        """The first that works: the token, the token without punctuation, its number in words, its parts."""
        spelled = self._spell(token)
        for form in (token, _bare(token)):
            if form in self._entries and spelled == token:
                return [Word(form, self._entries[form])]
        if _is_tag(token):
            return [Word("_".join(unpunctuated(token, "[]{}").split()), how="noise")]
        how = "spelled" if spelled != token else "split"
        return [word for part in _parts(spelled) for word in self._part(part, how)]

    def _part(self, part: str, how: str) -> Iterator[Word]:
        if part in self._entries:
            yield Word(part, self._entries[part], how)
        elif is_unspaced(part) and len(part) > 1:
            while part:
                heads = (part[:size] for size in range(min(len(part), _LONGEST_UNSPACED), 0, -1))
                head = next((each for each in heads if each in self._entries), part[0])
                yield from self._part(head, how)
                part = part[len(head) :]
        elif self._has_case and _is_acronym(part) and all(letter in self._entries for letter in part):
            yield Word(part, self._by_letters(part), "spelled")
        else:
            yield Word(part, how="noise")

    def _by_letters(self, acronym: str) -> list[Pronunciation]:
        """CMUdict has a letter's name under "a.", or else last among the variants of "a"."""
        names = (self._entries.get(f"{letter}.", self._entries[letter])[-1] for letter in acronym)
        return [Pronunciation(tuple(phone for name in names for phone in name.phones))]


def _forms(token: str, spell: Callable[[str], str]) -> Iterator[str]:
    """All that may be looked up for a token."""
    yield from filter(None, (token, _bare(token)))
    for part in _parts(spell(token)):
        yield part
        if _is_acronym(part):
            yield from (letter + stop for letter in part for stop in ("", "."))
        elif is_unspaced(part):
            sizes = range(1, _LONGEST_UNSPACED + 1)
            yield from (part[at : at + size] for at in range(len(part)) for size in sizes)


def _made_for(forms: Sequence[str], model: AcousticModel) -> Lexicon:
    """A CTC model with no list spells anything, so it is asked only for plain words."""
    if not isinstance(model.units, Tokens):
        raise WfstError(f"{model.source} has no lexicon. Give `lexicon`.")
    plain = [form for form in forms if _parts(form) == [form] and not _is_tag(form)]
    # Its own spelling model would make up a sound for digits.
    own = model.pronunciations([form for form in plain if not any(map(str.isdigit, form))])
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
    return 1 < len(part) <= _LONGEST_ACRONYM and part.isalpha() and part.isupper()
