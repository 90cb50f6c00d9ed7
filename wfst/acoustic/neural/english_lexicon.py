"""The lexicon of `en-us-ctc`, which is made for the words that are asked for.

The network says a word as its own spelling model spells it, oddities included. CMUdict adds the usual ways.
"""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from wfst.acoustic.neural.spelling_model import Phones, SpellingModel
from wfst.errors import WfstError
from wfst.files.container import read_document, write_document
from wfst.files.digest import value_digest
from wfst.files.home import cache_folder
from wfst.files.text import read_text, text_encoding
from wfst.lexicon.pronunciations import Lexicon, Pronunciation
from wfst.progress import log, progress
from wfst.words import WORD_MARK, fold

_KIND = "spelling cache"
_VERSION = 1
_WORTH_CACHING = 200  # Fewer words are spelled in less time than the cache takes to write.

_IPA = {
    "AA": "ɑ", "AE": "æ", "AH": "ə", "AO": "ɔ", "AW": "aʊ", "AY": "aɪ", "B": "b", "CH": "t͡ʃ", "D": "d",
    "DH": "ð", "EH": "ɛ", "ER": "ɝ", "EY": "eɪ", "F": "f", "G": "g", "HH": "h", "IH": "ɪ", "IY": "i",
    "JH": "d͡ʒ", "K": "k", "L": "l", "M": "m", "N": "n", "NG": "ŋ", "OW": "oʊ", "OY": "ɔɪ", "P": "p",
    "R": "ɹ", "S": "s", "SH": "ʃ", "T": "t", "TH": "θ", "UH": "ʊ", "UW": "u", "V": "v", "W": "w", "Y": "j",
    "Z": "z", "ZH": "ʒ",
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class EnglishLexicon:
    cmudict: Path
    speller: SpellingModel
    digest: str  # of the spelling model, which names its cache

    def __call__(self, words: Sequence[str]) -> Lexicon:
        """Pronounce every word that is in Latin letters. Tags like <unk> have none."""
        if any(word.startswith(WORD_MARK) for word in words):
            raise WfstError("en-us-ctc pronounces words, and these are pieces. Use an LM of words.")
        plain = {word: form for word in words if (form := self._plain(word))}
        spelled = self._spell(sorted(set(plain.values())))
        entries = {}
        for word, form in plain.items():
            listed = [tuple(map(_IPA.__getitem__, each.split())) for each in self._listed.get(fold(word), ())]
            if variants := [Pronunciation(each) for each in dict.fromkeys([spelled[form], *listed]) if each]:
                entries[word] = variants
        guessed = frozenset(word for word in entries if fold(word) not in self._listed)
        return Lexicon(entries, "the lexicon of en-us-ctc", guessed)

    def _plain(self, word: str) -> str:
        """The word in the spelling model's letters, or "" if it cannot be spoken."""
        if re.fullmatch(r"<.*>|\[.*\]|#\d+", word) or " " in word:
            return ""
        known = self.speller.letters
        letters = "".join(c if c in known else unicodedata.normalize("NFKD", c) for c in fold(word))
        form = "".join(letter for letter in letters if letter in known)
        # The model has many languages, and would say digits and other scripts in one of those.
        sounded = [letter for letter in letters if letter.isalnum()]
        is_latin = all(unicodedata.name(letter, "").startswith("LATIN") for letter in sounded)
        return form if is_latin and any(map(str.isalpha, form)) else ""

    @cached_property
    def _listed(self) -> dict[str, list[str]]:
        """CMUdict's lines by word. This is several times quicker than a whole `Lexicon`."""
        listed: dict[str, list[str]] = {}
        with text_encoding(None):
            for line in read_text(self.cmudict).splitlines():
                word, _, phones = line.partition(" ")
                listed.setdefault(word.partition("(")[0], []).append(phones)
        return listed

    def _spell(self, forms: list[str]) -> dict[str, Phones]:
        path = cache_folder("spellings") / f"{self.digest}.json"
        known = _read_cache(path) if len(forms) >= _WORTH_CACHING else {}
        lacking = [form for form in forms if form not in known]
        with progress("Spelling words", len(lacking)) as advance:
            for batch in self.speller.batches(lacking):
                known.update((form, " ".join(phones)) for form, phones in batch.items())
                advance(len(batch))
        if len(lacking) >= _WORTH_CACHING:
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                write_document(path, _KIND, _VERSION, {"phones": known, "digest": value_digest(known)})
            except (OSError, WfstError):
                log.warning(f"{path} cannot be written, so the words will be spelled again next time.")
        return {form: tuple(known[form].split()) for form in forms}


def _read_cache(path: Path) -> dict[str, str]:
    """The words spelled before. A cache that is missing or damaged is made again."""
    with suppress(WfstError):
        document = read_document(path, _KIND, _VERSION)
        if isinstance(phones := document.get("phones"), dict) and document.get("digest") == value_digest(
            phones
        ):
            return phones
    return {}
