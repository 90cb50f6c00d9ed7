"""The pronunciations that are added to a Vosk model's: the user's, and guesses."""

from collections.abc import Collection, Sequence

import numpy as np

from wfst.errors import InputError, StrPath
from wfst.export.vosk.pronunciations import PausingLexicon
from wfst.lexicon.pronunciations import Lexicon, Pronunciation, read_lexicon
from wfst.memory import collection_paused


@collection_paused()
def plain_lexicon(lexicon: PausingLexicon, source: str) -> Lexicon:
    """The pronunciations alone, with each word's likeliest first."""
    entries: dict[str, list[Pronunciation]] = {}
    for variant in np.argsort(lexicon.before.min(axis=1), kind="stable").tolist():
        entries.setdefault(lexicon.words[variant], []).append(Pronunciation(lexicon.phones[variant]))
    return Lexicon(dict(sorted(entries.items())), source)


def given_pronunciations(path: StrPath, own: Lexicon, phones: Collection[str]) -> Lexicon:
    """An entry has the model's phones, or else words of the model that together sound like it."""
    lexicon = read_lexicon(path)
    fitted = lexicon.for_phones(phones)
    known = own.for_words(lexicon.phones).entries
    entries = {}
    for word, variants in lexicon.entries.items():
        listed = fitted.entries[word]
        if not all(phone in phones for each in listed for phone in each.phones):
            listed = [_as_phones(each, known, phones) for each in variants]
        entries[word] = listed
    unknown = (
        (w, name) for w in entries for each in entries[w] for name in each.phones if name not in phones
    )
    if (found := next(unknown, None)) is not None:
        word, name = found
        remedy = (
            "follow a word by words of the model that sound like it, or by the model's phones: "
            f"{' '.join(phones)}. An export with `g2p` lists the model's own words in lexicon.txt"
        )
        cause = f"{name!r}, in the entry of {word!r}, is neither a phone nor a word of the model"
        raise InputError(path, cause, remedy)
    return Lexicon(entries, lexicon.source)


def _as_phones(
    variant: Pronunciation, known: dict[str, list[Pronunciation]], phones: Collection[str]
) -> Pronunciation:
    if all(name in phones for name in variant.phones):
        return variant
    parts = (known[name][0].phones if name in known else (name,) for name in variant.phones)
    return Pronunciation(tuple(phone for part in parts for phone in part), variant.cost)


def extended(lexicon: PausingLexicon, added: Sequence[tuple[str, Pronunciation]]) -> PausingLexicon:
    """New pronunciations get the costs of silence of the model's typical word."""
    cost = np.array([variant.cost for _, variant in added])[:, None]
    return lexicon._replace(
        words=[*lexicon.words, *(word for word, _ in added)],
        phones=[*lexicon.phones, *(variant.phones for _, variant in added)],
        before=np.vstack((lexicon.before, np.median(lexicon.before, axis=0) + cost)),
        after=np.vstack((lexicon.after, np.tile(np.median(lexicon.after, axis=0), (len(added), 1)))),
    )
