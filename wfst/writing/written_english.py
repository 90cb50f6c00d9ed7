"""How English is written where no prose says otherwise."""

from collections.abc import Sequence

from wfst.text.spoken.english_words import MONTHS, WEEKDAYS
from wfst.writing.english_names import NAMES

# Their patterns are known before any prose is read.
NUMBERS = (
    *("25", "250", "2,500", "25000", "1984", "2.5", "007", "21st", "1980s", "-25", "2 million", "25%"),
    *("$25", "$1", "$2.50", "$2 million", "€25", "7:30", "7:30 p.m.", "7:30 a.m.", "7 p.m.", "7 a.m."),
    *("January 5", "January 5, 1984"),
)
# Prose that has the word does not want the sign.
WORDS_FOR_SIGNS = {"25%": "percent", "$25": "dollars", "$1": "dollar", "$2.50": "dollars", "€25": "euros"}
BEFORE_TIME = {"at", "by", "until", "till", "from", "to", "around", "before", "after", "about", "for", "is"}
TITLES = {"Mr.": ["mister", "mr"], "Mrs.": ["missus", "mrs"], "Ms.": ["ms"], "Dr.": ["dr"]}
SAID_TITLES = {word for words in TITLES.values() for word in words}


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


CAPITALISED = NAMES | _words("i i'm i'll i've i'd") | {*WEEKDAYS, *MONTHS} - {"may", "march"}
# Unless the prose shows otherwise, these have no capital inside a sentence.
COMMON = _words("""
    a an the and or but if as at by for from in into of on to with is are was were be been am has have had do
    does did will would can could may might must shall should not no he she it we you they me him her us them
    his its our your their my this that these those there then so what when where which who why how one two
    three four five six seven eight nine first second third
""")
_NEVER_LAST = _words("""
    a an the and or but if of to with from into as than my your our their its mister mr missus mrs very i i'm
    whose because although
""")

_AUXILIARIES = _words("""
    am is are was were do does did have has had can could will would shall should may isn't aren't wasn't
    don't doesn't didn't can't couldn't won't wouldn't shouldn't haven't hasn't
""")
_SUBJECTS = _words("i you he she it we they there this that anyone anybody the your my any")
_ASKING = _words("what when where which who whom whose why how")
_CONTRACTED = _words("what's where's who's how's")


def is_never_last(words: Sequence[str], at: int) -> bool:
    """Whether no sentence ends in this word. After a letter, "a" and "i" are letters too."""
    is_letter = at > 0 and len(words[at - 1]) == len(words[at]) == 1
    return words[at] in _NEVER_LAST and not is_letter


def is_name(before: str, word: str) -> bool:
    """Whether the word has its capital from the title before it."""
    return before in TITLES and word not in COMMON


def question_odds(first: str, second: str) -> float:
    """The probability that a sentence with these first words asks something."""
    if first in _CONTRACTED or (first in _ASKING and second in _AUXILIARIES):
        return 0.9
    if first in _AUXILIARIES and second in _SUBJECTS:
        is_command = first in ("do", "don't", "have") and second not in ("i", "you", "we", "they")
        return 0.2 if is_command or first == "had" else 0.85
    if first in ("how", "what", "which", "who", "why") and second not in _SUBJECTS | {"a", "an"}:
        return 0.7
    return 0.6 if first in ("is", "are", "does", "did") else 0.03
