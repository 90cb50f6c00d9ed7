"""The symbols of a word table that are no words. Stored graphs hold them, so they must not change."""

from collections.abc import Iterable
from typing import NamedTuple
from urllib.parse import quote, unquote

# Written, and not heard. OPEN begins the words that the next unmatched TAG or TYPED applies to.
OPEN = "<{>"
TAG = "<tag:"
TYPED = "<typed:"
# Heard: any unit, and a piece of a word that the LM lacks. One with + goes on with the word before it.
ANY = "<any>"
MORE_OF_ANY = "<+any>"
PIECE = "<piece:"
LATER_PIECE = "<+piece:"
# Stands for a slot's entries, until they are put in its place.
SLOT = "<slot:"

# In G, a spelled word costs this by default, and this for each letter: about the three bits that one carries.
UNKNOWN_COST = 8.0
LETTER_COST = 2.0


class Tag(NamedTuple):
    """A grammar's tag on the sentence that was heard. `dict(transcript.tags)` gives each text by its name.

    Attributes:
        name: what stands between the braces.
        text: the words that it applies to, with numbers as the grammar has them.

    >>> dict([Tag("room", "living room"), Tag("level", "21")])
    {'room': 'living room', 'level': '21'}
    """

    name: str
    text: str


def symbol(kind: str, text: str) -> str:
    return f"{kind}{quote(text, safe='')}>"


def text_of(name: str) -> str:
    return unquote(name.partition(":")[2][:-1])


def is_mark(name: str) -> bool:
    """Whether it is written and not heard."""
    return name.startswith((OPEN, TAG, TYPED))


def is_word(name: str) -> bool:
    return not (is_mark(name) or name.startswith((ANY, MORE_OF_ANY, PIECE, LATER_PIECE, SLOT)))


def goes_on(name: str) -> bool:
    """Whether it follows the symbol before it with no word separator."""
    return name.startswith((MORE_OF_ANY, LATER_PIECE))


def is_later_piece(name: str) -> bool:
    return name.startswith(LATER_PIECE)


def tags_of(written: Iterable[str]) -> list[Tag]:
    """The tags among a path's outputs, in the order in which they end."""
    tags = []
    words = list[str]()
    opened = []
    for name in written:
        if name == OPEN:
            opened.append(len(words))
        elif name.startswith(TAG):
            tags.append(Tag(text_of(name), " ".join(words[opened.pop() :])))
        elif name.startswith(TYPED):
            words[opened.pop() :] = [text_of(name)]
        else:
            words.append(name)
    return tags
