"""Where the sentences of prose end."""

import re
from collections.abc import Iterator
from itertools import pairwise

from wfst.text.spoken import english_words as known

# Unicode's Sentence_Terminal, in the scripts that are in use today. Most of them need no space after them.
_TERMINALS = "։؝؞؟۔܀܁܂߹।॥၊။።፧፨᙮᜵᜶។៕᠃᠉᥄᥅᪨᪩᪪᪫᭚᭛᭞᭟᰻᰼᱾᱿‼‽⁇⁈⁉⸮。꓿꘎꘏꛳꛷꣎꣏꤯꧈꧉꩝꩞꩟꫰꫱꯫﹒﹖﹗！？｡"
_CLOSERS = "\"'”’»)\\]_*"
_STOP = rf"(?:[.!?…]+[{_CLOSERS}]*(?=\s|$)|[{_TERMINALS}]+|(?<!\d)．|．(?!\d))"
_SENTENCE_END = re.compile(f"(?=[.!?…．{_TERMINALS}]){_STOP}")
_ENDS_IN_STOP = re.compile(_STOP + "$")
_LAST_WORD = re.compile(r"(?<![\w'’&/°.])(?:[^\W\d_]{1,2}\.)*[^\W\d_]+$")
_GERMAN_ORDINAL = re.compile(r"\b(?i:der|die|das|am|im|vom|zum|zur|dem|den|des) \d\d?$")
_NAME_BEFORE = re.compile(r"\S +[A-Z]\w*\.? $")
_NEXT_WORD = re.compile(r"\W*(\w+)")
_OTHER_TITLES = {"sr", "sra", "srta", "mme", "mlle"}
# These are words too, and so a title only with a capital.
_ALSO_WORDS = {"gen", "rep", "sen", "hon", "maj", "pres", "ft", "fort", "gov", "adm", "fr", "lt", "mt"}
_WRAPPED_WIDTH = 40  # A shorter line was ended on purpose, as a heading is.
_MOST_WRAPPED_LINES = 100
_LOOK_AROUND = 24


def passages(numbered: Iterator[tuple[int, str]]) -> Iterator[str]:
    """Join the lines that were broken only to fit the page."""
    lines: list[str] = []
    previous = 0
    for number, line in numbered:
        is_full = len(lines) == _MOST_WRAPPED_LINES
        if lines and (number > previous + 1 or is_full or _is_closed(lines[-1], line)):
            yield from _unwrap(lines)
            lines = []
        lines.append(line.strip())
        previous = number
    yield from _unwrap(lines)


def split_sentences(passage: str) -> Iterator[str]:
    """Each sentence, with its stop."""
    begin = 0
    for stop in _SENTENCE_END.finditer(passage):
        end = stop.end()
        if end < len(passage) and _ends_sentence(passage, stop, passage[end : end + _LOOK_AROUND]):
            yield passage[begin:end].strip()
            begin = end
    if rest := passage[begin:].strip():
        yield rest


def _is_closed(line: str, following: str) -> bool:
    tail = line[-2 * _LOOK_AROUND :]
    stop = _ENDS_IN_STOP.search(tail)
    return stop is not None and _ends_sentence(tail, stop, " " + following[:_LOOK_AROUND].lstrip())


def _unwrap(lines: list[str]) -> list[str]:
    if len(lines) == 1 or not any(_SENTENCE_END.search(line) or line.endswith(":") for line in lines):
        return lines  # Without punctuation, only the line breaks tell where sentences end.
    breaks = [
        " " if len(line) >= _WRAPPED_WIDTH or after[0].islower() or line.endswith(".") else "\n"
        for line, after in pairwise(lines)
    ]
    return "".join(line + gap for line, gap in zip(lines, [*breaks, ""], strict=True)).split("\n")


def _ends_sentence(text: str, stop: re.Match[str], after: str) -> bool:
    following = found[1] if (found := _NEXT_WORD.match(after)) else ""
    if stop[0] != ".":  # As in: "Who?" she asked.
        return not (stop[0][-1] in "\"'”’»)" and following[:1].islower())
    before = text[max(stop.start() - _LOOK_AROUND, 0) : stop.start()]
    if before[-1:].isdecimal():
        return not _GERMAN_ORDINAL.search(before)
    if not (last := _LAST_WORD.search(before)):
        return True
    return not _goes_on(last[0], before[: last.start()], following, after)


def _goes_on(written: str, before: str, following: str, after: str) -> bool:
    """Whether the stop after this word is only an abbreviation's."""
    word = written.lower()
    is_opener = following[:1].isupper() and following.lower() in known.SENTENCE_OPENERS
    if re.search(r"\d ?$", before) and (written in known.UNITS or word in ("a.m", "p.m", "in", "sq")):
        return following[:1].islower() and (len(word) > 1 and word not in ("mg", "ml", "kg"))
    if word in known.NEVER_LAST:
        return True
    if word in known.STREETS and written.istitle() and known.is_street(word, before, after):
        return not is_opener and (word in known.TITLES or not following[:1].isupper())
    if word in known.TITLES or word in _OTHER_TITLES:
        return written.istitle() or word not in _ALSO_WORDS
    if following[:1].isdecimal() and (word in known.BEFORE_NUMBER or word in ("mar", "sat", "sun", "wed")):
        return True
    if "." in word or (len(word) == 1 and written.isupper() and written != "I"):  # U.S., or an initial
        return not is_opener or after.lstrip()[1:2] == "."
    if word in known.SHORT_FORMS and (written.istitle() or word in known.SURE_SHORT_FORMS):
        return not following[:1].isupper() or (word != "etc" and not is_opener)
    # A name such as "Mt. Sinai Hosp." is cut short in ways that no list has.
    return written.istitle() and following[:1].islower() and _NAME_BEFORE.search(before) is not None
