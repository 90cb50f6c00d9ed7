"""From heard words to text as the user's prose has it: the best path through the ways to write them."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from wfst.text.spoken.aloud import TextReader
from wfst.text.spoken.english_words import SENTENCE_OPENERS
from wfst.text.written.forms import WrittenForms
from wfst.text.written.number_words import inside_numbers
from wfst.words import fold, is_unspaced
from wfst.writing import written_english as english
from wfst.writing.written_choices import WrittenChoice, WrittenChoices
from wfst.writing.written_style import Style, WrittenUnit, shape_of

Seconds = tuple[float, float]

# How much a pause of so many seconds speaks for the end of a sentence, as a logarithm of odds.
_PAUSES = (0.0, 0.15, 0.3, 0.5, 0.8, 1.5)
_PAUSE_ODDS = (-9.0, -4.0, -0.5, 1.5, 4.0, 6.0)
_NEVER_LAST_COST = 6.0
_OPENER_GAIN = 1.0
_CUT_NUMBER_COST = 5.0
_PAUSE_IN_PHRASE = 1.0  # seconds. No number goes on after a longer one.
_QUESTION_TRUST = 2.0  # sentences of prose that count as much as what was believed before
_LETTER_STOP = re.compile(r"(?<=^[a-z])\.(?=$|'s$)")  # Sphinx's models name the letters "b." and "b.'s".
_STOPS = {"zh": "。？", "ja": "。？", "hi": "।?", "bn": "।?", "ar": ".؟", "fa": ".؟", "ur": "۔؟", "th": "  "}


class WrittenText(NamedTuple):
    text: str
    times: list[Seconds] | None  # of each part of it between spaces


class _PathEnd(NamedTuple):
    """The end of a path."""

    cost: float
    start: int
    choice: WrittenChoice
    opens: bool  # a sentence
    before: "_PathEnd | None"


class TextWriter:
    """Threads may share it."""

    def __init__(self, forms: WrittenForms) -> None:
        self._style = Style(forms)
        self._choices = WrittenChoices(forms, self._style)
        self._openings = forms.table.openings
        self._language = (forms.table.language or "en")[:2].lower()

    def write(
        self,
        words: Sequence[str],
        times: Sequence[Seconds] | None,
        given: "GivenForms | None" = None,
        *,
        opens: bool = True,
        closes: bool = True,
    ) -> WrittenText:
        """Without `times`, the words are one sentence. Unless it `opens`, they go on with an earlier one."""
        if not words:
            return WrittenText("", None if times is None else [])
        words = [_LETTER_STOP.sub("", word) for word in words]
        folded = [fold(word) for word in words]
        steps = self._best_path(words, folded, times, given or GivenForms(), opens)
        is_cut_off = self._choices.is_english and english.is_never_last(folded, len(words) - 1)
        parts: list[str] = []
        part_times: list[Seconds] = []
        first = 0
        for step, following in zip_longest(steps, steps[1:]):
            is_name = step.before is not None and english.is_name(step.before.choice.text, step.choice.text)
            text = self._with_capital(step.choice.text) if step.opens or is_name else step.choice.text
            first = step.start if step.opens else first
            if following.opens if following else closes and not is_cut_off:
                text = self._with_stop(text, words[first : step.choice.end])
            parts += text.split()
            if times is not None:
                part_times += _shared(times[step.start : step.choice.end], len(text.split()))
        return WrittenText(" ".join(parts), None if times is None else part_times)

    def _best_path(
        self,
        words: Sequence[str],
        folded: list[str],
        times: Sequence[Seconds] | None,
        given: "GivenForms",
        opens: bool,
    ) -> list[_PathEnd]:
        style = self._style
        pauses = [0.0, *(after[0] - before[1] for before, after in pairwise(times or ()))]
        forced = dict(given.find(folded))
        inside = {place for at, (end, _) in forced.items() for place in range(at + 1, end)}
        barred = {at for at, pause in enumerate(pauses) if pause > _PAUSE_IN_PHRASE} | set(forced)
        mid_number = inside_numbers(folded) if self._choices.is_english else set()
        ends: list[dict[WrittenUnit, _PathEnd]] = [{} for _ in range(len(words) + 1)]
        for at in range(len(words)):
            if at in inside or (at and not ends[at]):
                continue
            sources: list[tuple[float, WrittenUnit, bool, _PathEnd | None]] = [
                (step.cost, unit, False, step) for unit, step in ends[at].items()
            ]
            if at == 0:
                sources = [(0.0, style.boundary, opens, None)]
            elif times is not None:
                cost, closing = self._best_ending(ends[at])
                sources.append(
                    (cost + self._boundary_cost(folded, at, pauses[at]), style.boundary, True, closing)
                )
            for choice in self._choices_at(words, folded, at, forced.get(at)):
                if at not in forced and not barred.isdisjoint(range(at + 1, choice.end)):
                    continue
                cuts = len(mid_number & {at, choice.end}) * any(map(str.isdigit, choice.text))
                for cost, unit, is_first, before in sources:
                    cost += style.cost(unit, choice.unit) + choice.cost + cuts * _CUT_NUMBER_COST
                    if choice.unit not in ends[choice.end] or cost < ends[choice.end][choice.unit].cost:
                        ends[choice.end][choice.unit] = _PathEnd(cost, at, choice, is_first, before)
        steps = [self._best_ending(ends[-1])[1]]
        while steps[-1].before is not None:
            steps.append(steps[-1].before)
        return steps[::-1]

    def _choices_at(
        self, words: Sequence[str], folded: list[str], at: int, forced: tuple[int, str] | None
    ) -> list[WrittenChoice]:
        word = words[at]
        # A word that the graph has with a capital of its own, or with a mark, is already written.
        if forced is None and not (
            (word.islower() or word.isupper() or word == folded[at]) and word[0] not in "<["
        ):
            forced = (at + 1, word)
        if forced is None:
            return self._choices.at(folded, at)
        return [WrittenChoice(*forced, self._style.assumed(shape_of(forced[1]), 1.0))]

    def _best_ending(self, steps: dict[WrittenUnit, _PathEnd]) -> tuple[float, _PathEnd]:
        ended = (
            (step.cost + self._style.cost(unit, self._style.boundary), step) for unit, step in steps.items()
        )
        return min(ended, key=lambda each: each[0])

    def _boundary_cost(self, words: Sequence[str], at: int, pause: float) -> float:
        cost = -float(np.interp(pause, _PAUSES, _PAUSE_ODDS))
        if self._choices.is_english:
            cost += _NEVER_LAST_COST * english.is_never_last(words, at - 1)
            cost -= _OPENER_GAIN * (words[at] in SENTENCE_OPENERS)
        return cost

    def _with_capital(self, text: str) -> str:
        """A form such as "iPhone" keeps its own case."""
        first = text.split()[0]
        if first != first.lower():
            return text
        return ("İ" if text[0] == "i" and self._language in ("tr", "az") else text[0].title()) + text[1:]

    def _with_stop(self, text: str, sentence: Sequence[str]) -> str:
        first = [fold(word) for word in sentence[:2]]
        chance = english.question_odds(*[*first, ""][:2]) if self._choices.is_english else 0.03
        for size in sorted({1, len(first)}):
            asking, total = self._openings.get(" ".join(first[:size]), (0, 0))
            # Where the rules know the second word too, the first alone says little.
            weight = 1.0 if size == len(first) or not self._choices.is_english else min(1.0, 2 / (total or 1))
            chance = (asking * weight + _QUESTION_TRUST * chance) / (total * weight + _QUESTION_TRUST)
        stops = _STOPS.get(self._language, "。？" if is_unspaced(text) and text >= "\u3000" else ".?")
        stop = stops[chance > 0.5].strip()
        return text if text.endswith((stop, "!", "?")) and stop else text + stop


class GivenForms:
    """Words and phrases that are written just as they were given, however they are said."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self._by_words: dict[tuple[str, ...], str] = {}
        for text in texts:
            for said in [fold(text), *TextReader().readings(text)]:
                self._by_words[tuple(said.split())] = " ".join(text.split())
        self._sizes = sorted({len(words) for words in self._by_words} - {0}, reverse=True)

    def find(self, words: Sequence[str]) -> Iterator[tuple[int, tuple[int, str]]]:
        """Where each begins; and where it ends, with its text. The longest is taken."""
        at = 0
        while self._sizes and at < len(words):
            heads = (tuple(words[at : at + size]) for size in self._sizes)
            if head := next((each for each in heads if each in self._by_words), ()):
                yield at, (at + len(head), self._by_words[head])
            at += len(head) or 1


def ends_sentence(text: str) -> bool:
    return text.endswith((*"".join(_STOPS.values()).replace(" ", ""), "!"))


def _shared(times: Sequence[Seconds], parts: int) -> list[Seconds]:
    """The words' times, shared out among the parts that they are written as."""
    if len(times) < parts:
        edges = np.linspace(times[0][0], times[-1][1], parts + 1).round(6).tolist()
        return list(pairwise(edges))
    cuts = [math.floor(len(times) * part / parts) for part in range(parts + 1)]
    return [(times[first][0], times[end - 1][1]) for first, end in pairwise(cuts)]
