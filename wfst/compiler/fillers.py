"""Paths of G for speech that it has no words for: a loop of any units, or a word spelled with tokens."""

import math
import unicodedata
from collections.abc import Sequence
from itertools import islice

import numpy as np

from wfst.acoustic.hmm_set import HmmSet
from wfst.compiler.grammar import Grammar
from wfst.compiler.options import PartOptions
from wfst.errors import WfstError
from wfst.fst.arrays import fst_from_arcs
from wfst.grammar.symbols import ANY, LATER_PIECE, LETTER_COST, MORE_OF_ANY, PIECE, UNKNOWN_COST, symbol
from wfst.lexicon.pronunciations import Pronunciation
from wfst.lexicon.tokens import Tokens
from wfst.lexicon.word_marks import BYTE_LEVEL, SENTENCEPIECE, Marks, marks_of
from wfst.lm.automaton import ROOT, BackoffAutomaton
from wfst.lm.subwords import is_subword
from wfst.words import WORD_MARK, fold, lower

Entries = dict[str, list[Pronunciation]]
_Arc = tuple[int, str, float, int]  # source, symbol ("" for epsilon), cost, target

# Both are costs of G, which α scales. docs/benchmarks.md says how they were chosen.
HMM_REJECT_COST = 2.0
CTC_REJECT_COST = 3.0
_WORDS_JUDGED = 2000
_STEPS_JUDGED = 50


def check_fillers(options: PartOptions, language: object) -> None:
    """Raise unless the fillers that are asked for suit this language model or G."""
    if options.reject and not isinstance(language, Grammar):
        raise WfstError("`reject` is for a grammar, and a language model accepts any sentence. Leave it out.")
    is_plain = isinstance(language, BackoffAutomaton) and not is_subword(language.words)
    if options.spell_unknown and not is_plain:
        raise WfstError("`spell_unknown` needs an n-gram model of whole words. Give one, or leave it out.")
    if options.spell_unknown and (options.backoff == "exact" or options.lm_in_search):
        raise WfstError('`spell_unknown` cannot go with `lm_in_search` or `backoff="exact"`. Give one.')


def unknown_cost(options: PartOptions) -> float:
    return UNKNOWN_COST if options.unknown_cost is None else float(options.unknown_cost)


def with_fillers(
    options: PartOptions, grammar: Grammar, inventory: HmmSet | Tokens, known: Entries
) -> tuple[Grammar, Entries]:
    """G with the fillers, and the entries that L needs for them."""
    if options.reject:
        usual = CTC_REJECT_COST if isinstance(inventory, Tokens) else HMM_REJECT_COST
        cost = usual if options.reject_cost is None else options.reject_cost
        return _with_rejection(grammar, inventory, cost + _cost_per_unit(grammar, known))
    if options.spell_unknown:
        return _with_unknown_words(grammar, inventory, known, unknown_cost(options))
    return grammar, {}


def _cost_per_unit(grammar: Grammar, known: Entries) -> float:
    """What G's own sentences cost for each phone or token, over random walks from its start.

    The rival path pays this too. Otherwise a grammar of long, fixed sentences would accept far more.
    """
    fst = grammar.fst
    source = grammar.fst.sources()
    sizes = np.array([np.mean([len(each.phones) for each in known.get(w, ())] or 0) for w in grammar.words])
    cost = fst.arcs["weight"].astype(np.float64)
    final = fst.final.astype(np.float64)
    chance, ending = (np.exp(-np.clip(each, -50, 50)) * (each < np.inf) for each in (cost, final))
    total = np.maximum(np.bincount(source, chance, fst.num_states) + ending, 1e-300)
    here = np.bincount([fst.start], [1.0], fst.num_states)
    spent = 0.0
    units = 0.0
    for _ in range(_STEPS_JUDGED):
        taken = (here / total)[source] * chance
        spent += taken @ cost + (here / total * ending) @ np.nan_to_num(final, posinf=0)
        units += taken @ sizes[fst.arcs["ilabel"]]
        here = np.bincount(fst.arcs["nextstate"], taken, fst.num_states)
    return max(float(spent), 0.0) / max(float(units), 1.0)


def _with_rejection(grammar: Grammar, inventory: HmmSet | Tokens, cost: float) -> tuple[Grammar, Entries]:
    """G beside a path of any phones or tokens, each at this cost."""
    if grammar.subwords:
        raise WfstError("`reject` needs a grammar of whole words, and this one hears pieces. Leave it out.")
    if isinstance(inventory, Tokens):
        units = inventory.ordinary()
        needs_more = inventory.separator is not None
    else:
        units = [p for at, p in enumerate(inventory.phones) if at != inventory.silence]
        needs_more = False
    start = grammar.fst.num_states
    loop = grammar.fst.num_states + 1
    arcs = [(start, "", 0.0, int(grammar.fst.start)), (start, ANY, cost, loop), (loop, ANY, cost, loop)]
    if needs_more:
        arcs.append((loop, MORE_OF_ANY, cost, loop))
    entries = {name: [Pronunciation((unit,)) for unit in dict.fromkeys(units)] for _, name, _, _ in arcs[1:]}
    # The start is final, or silence would have to pass for a sentence.
    return _extended(grammar, start, [0.0, 0.0], arcs), entries


def _with_unknown_words(
    grammar: Grammar, inventory: HmmSet | Tokens, known: Entries, cost: float
) -> tuple[Grammar, Entries]:
    """An n-gram model's G, in which any spelling is a word of the empty history."""
    if not isinstance(inventory, Tokens):
        raise _cannot_spell()
    marks = marks_of(inventory.names) or (SENTENCEPIECE if WORD_MARK in inventory.ordinary() else None)
    texts = _texts(inventory, marks, known)
    inside = grammar.fst.num_states
    after = grammar.fst.num_states + 1
    marks_start = marks is not None and marks.at_start
    marks_end = marks is not None and not marks.at_start
    # With marks at their ends, only a marked piece ends the word. Otherwise any does.
    arcs: dict[_Arc, None] = {(after if marks_end else inside, "", 0.0, ROOT): None}
    entries: Entries = {}
    for token, text in texts.items():
        is_marked = WORD_MARK in text
        letters = text.strip(WORD_MARK)
        target = after if marks_end and is_marked else inside
        for source, kind, fee in ((ROOT, PIECE, cost), (inside, LATER_PIECE, 0.0)):
            if not marks_start or is_marked == (source == ROOT):
                name = symbol(kind, letters + WORD_MARK * (target == after))
                arcs[source, name, fee + LETTER_COST * len(letters), target] = None
                entries.setdefault(name, []).append(Pronunciation((token,)))
    return _extended(grammar, int(grammar.fst.start), [math.inf, math.inf], list(arcs)), entries


def _texts(tokens: Tokens, marks: Marks | None, known: Entries) -> dict[str, str]:
    """What each token that can be part of a word writes, in the letter case of the known words."""
    texts = {name: marks.text_of(name) if marks else name for name in tokens.ordinary()}
    sample = list(islice(known.items(), _WORDS_JUDGED))
    spelled = ("".join(texts.get(token, "") for token in variants[0].phones) for _, variants in sample)
    alike = sum(fold(a.strip(WORD_MARK)) == fold(b) for a, (b, _) in zip(spelled, sample, strict=True))
    if 2 * alike <= len(sample):
        raise _cannot_spell()
    words = "".join(known)
    cased = lower if words == words.lower() else str.upper if words == words.upper() else str
    return {
        name: cased(text)
        for name, text in texts.items()
        if all(unicodedata.category(c)[0] in "LM" or c in "'’-" for c in text.strip(WORD_MARK))
        if marks != BYTE_LEVEL or text.strip(WORD_MARK).isascii()  # Its other letters stand for bytes.
    }


def _cannot_spell() -> WfstError:
    return WfstError(
        "`spell_unknown` needs a CTC model whose tokens are letters or pieces of words, and this one's are "
        "not. Leave it out, and add the words to the LM or give them as hotwords."
    )


def _extended(grammar: Grammar, start: int, final: list[float], arcs: Sequence[_Arc]) -> Grammar:
    """G with more states, which have these final costs, and more arcs."""
    fst = grammar.fst
    (sources, names, costs, targets) = zip(*arcs, strict=True)
    new = {name: label for label, name in enumerate(dict.fromkeys(filter(None, names)), len(grammar.words))}
    labels = [new.get(name, 0) for name in names]
    added = {"ilabel": labels, "olabel": labels, "weight": costs, "nextstate": targets}
    fields = (np.append(fst.arcs[field], values) for field, values in added.items())
    extended = fst_from_arcs(start, np.append(fst.final, final), np.append(fst.sources(), sources), *fields)
    return Grammar(extended, [*grammar.words, *new])
