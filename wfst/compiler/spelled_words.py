"""Paths of G that spell a word with a CTC model's tokens: for what an LM lacks, or in place of any LM.

Each token has two symbols: one that begins a word, and one that goes on with it. The writer joins them.
"""

import math
import unicodedata
from dataclasses import fields, replace
from itertools import islice

import numpy as np

from wfst.acoustic.model import AcousticModel, Inventory
from wfst.compiler.grammar import Grammar, NamedArc, extended_grammar, only_words
from wfst.compiler.options import PartOptions
from wfst.errors import WfstError
from wfst.fst.arrays import fst_from_arcs
from wfst.fst.symbols import EPSILON
from wfst.grammar.symbols import LATER_PIECE, LETTER_COST, PIECE, symbol
from wfst.lexicon.pronunciations import Lexicon, Pronunciation
from wfst.lexicon.token_spelling import byte_table
from wfst.lexicon.tokens import Tokens
from wfst.lexicon.word_marks import BYTE_LEVEL, SENTENCEPIECE, UNSPACED, Marks, marks_of
from wfst.lm.automaton import ROOT, UNK, BackoffAutomaton
from wfst.lm.store import ListedModel
from wfst.text.corpus import MARKERS
from wfst.words import WORD_MARK, fold, lower

Entries = dict[str, list[Pronunciation]]

_UNKNOWN = MARKERS[UNK]
_WORDS_JUDGED = 2000
_WITHOUT_LM = ("lm", "model", "tokens", "hmms", "topology", "spell_unknown")  # the options that then apply
# With no LM, this breaks ties: the compact topology could read one long token as two.
_TOKEN_COST = 1e-4


def spells_words(model: AcousticModel) -> bool:
    """Whether its tokens are letters or pieces, so that it needs no lexicon and can write any word."""
    return isinstance(model.units, Tokens) and model.pronunciations([]) is None


def with_unknown_word(lm: ListedModel | Grammar, lexicon: Lexicon) -> tuple[ListedModel | Grammar, Lexicon]:
    """A model and a lexicon from which G gets arcs for `<unk>`, which `with_spelled_words` replaces."""
    if isinstance(lm, BackoffAutomaton) and (lm.arc_word[0] != UNK or lm.arc_cost[0] == np.inf):
        own = slice(int(lm.arc_word[0] == UNK), None)
        lm = replace(
            lm,
            first_arc=np.append(0, lm.first_arc[1:] + 1 - own.start),
            arc_word=np.insert(lm.arc_word[own], 0, UNK),
            arc_cost=np.insert(lm.arc_cost[own], 0, 0.0),
            arc_next=np.insert(lm.arc_next[own], 0, ROOT),
        )
    return lm, Lexicon(lexicon.entries | {_UNKNOWN: []}, lexicon.source)


def with_spelled_words(
    grammar: Grammar, inventory: Inventory, known: Entries, cost: float
) -> tuple[Grammar, Entries]:
    """G in which any spelling stands for `<unk>`, and all the entries that L needs.

    `cost` takes the place of what `<unk>` costs after the empty history. There is one copy of the spelling's
    states, so the next word has only `<unk>` as its history.
    """
    if not isinstance(inventory, Tokens) or _UNKNOWN not in grammar.words:
        raise _cannot_spell()
    entries = {word: variants for word, variants in known.items() if word != _UNKNOWN}
    marks = _marks(inventory)
    texts = _letters(inventory, marks, entries)
    is_unknown = np.array([word == _UNKNOWN for word in grammar.words])
    chosen = is_unknown[grammar.fst.arcs["ilabel"]]
    sources = grammar.fst.sources()[chosen].tolist()
    unknown = grammar.fst.arcs[chosen]
    at_root = unknown[sources.index(ROOT)]

    inside = grammar.fst.num_states
    after = grammar.fst.num_states + 1
    entry = ROOT if sources == [ROOT] else grammar.fst.num_states + 2
    marks_start = marks is not None and marks.at_start
    marks_end = marks is not None and not marks.at_start
    # With marks at their ends, only a marked piece ends the word. Otherwise any does.
    arcs: dict[NamedArc, None] = {(after if marks_end else inside, "", 0.0, int(at_root["nextstate"])): None}
    if entry != ROOT:
        extras = (unknown["weight"] - at_root["weight"]).tolist()
        arcs |= {(source, "", extra, entry): None for source, extra in zip(sources, extras, strict=True)}
    for token, text in texts.items():
        is_marked = WORD_MARK in text
        letters = text.strip(WORD_MARK)
        target = after if marks_end and is_marked else inside
        for source, kind, fee in ((entry, PIECE, cost), (inside, LATER_PIECE, 0.0)):
            if not marks_start or is_marked == (source == entry):
                name = symbol(kind, letters + WORD_MARK * (target == after))
                arcs[source, name, fee + LETTER_COST * len(letters), target] = None
                entries.setdefault(name, []).append(Pronunciation((token,)))
    final = [math.inf] * (2 if entry == ROOT else 3)
    return extended_grammar(only_words(grammar, ~is_unknown), grammar.fst.start, final, list(arcs)), entries


def check_without_lm(options: PartOptions, inventory: Inventory, model: AcousticModel | None) -> Tokens:
    """The tokens, if a graph can be made of them alone."""
    if not isinstance(inventory, Tokens) or not (model is None or spells_words(model)):
        raise WfstError(
            "only a CTC model of letters or pieces can write words by itself, and this is none. "
            "Give `lm`, such as `lm='en-us'`, or a grammar."
        )
    for field in fields(PartOptions):
        if field.name not in _WITHOUT_LM and getattr(options, field.name) != field.default:
            raise WfstError(f"`{field.name}` needs words, and this graph has none. Give `lm` or a grammar.")
    return inventory


def any_tokens(inventory: Tokens) -> tuple[Grammar, Lexicon]:
    """A G that takes every sequence of tokens at no cost, so that the best path is the greedy reading."""
    marks = _marks(inventory)
    between = 0
    inside = 1
    arcs: dict[NamedArc, None] = {}
    entries: Entries = {}
    for token, text in _all_texts(inventory, marks).items():
        is_marked = WORD_MARK in text
        if inventory.separator is not None:  # L keeps the two kinds apart.
            steps = [(between, PIECE, inside), (inside, LATER_PIECE, inside)]
        elif marks is not None and marks.at_start:
            steps = [(between, PIECE if is_marked else LATER_PIECE, between)]
        else:
            is_whole = marks is None and UNSPACED.search(text) is not None
            target = between if is_marked or is_whole else inside
            steps = [(between, PIECE, target), (inside, PIECE if is_whole else LATER_PIECE, target)]
        for source, kind, target in steps:
            name = symbol(kind, text)
            arcs[source, name, _TOKEN_COST, target] = None
            entries.setdefault(name, []).append(Pronunciation((token,)))
    if inventory.separator is not None:
        arcs[inside, "", 0.0, between] = None
    nothing = np.zeros(0, np.int64)
    empty = Grammar(
        fst_from_arcs(between, [0.0, 0.0], nothing, nothing, nothing, nothing, nothing), [EPSILON]
    )
    return extended_grammar(empty, between, [], list(arcs)), Lexicon(entries, inventory.source)


def _marks(tokens: Tokens) -> Marks | None:
    return marks_of(tokens.names) or (SENTENCEPIECE if WORD_MARK in tokens.ordinary() else None)


def _all_texts(tokens: Tokens, marks: Marks | None) -> dict[str, str]:
    """What each token writes, but for the blank and the pauses. One such as `<unk>` writes nothing."""
    reserved = (tokens.blank, tokens.separator, tokens.silence)
    texts = {name: "" for column, name in enumerate(tokens.names) if name and column not in reserved}
    texts |= {name: marks.text_of(name) if marks else name for name in tokens.ordinary()}
    if table := byte_table(marks, set("".join(texts.values()))):
        written = {
            ord(c): chr(byte) if 32 < byte < 127 else f"<0x{byte:02X}>" for byte, c in enumerate(table)
        }
        return {name: text.translate(written) for name, text in texts.items()}
    return texts


def _letters(tokens: Tokens, marks: Marks | None, known: Entries) -> dict[str, str]:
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
        if all(unicodedata.category(c)[0] in "LMN" or c in "'’-" for c in text.strip(WORD_MARK))
        if marks != BYTE_LEVEL or text.strip(WORD_MARK).isascii()  # Its other letters stand for bytes.
    }


def _cannot_spell() -> WfstError:
    return WfstError(
        "`spell_unknown` needs a CTC model whose tokens are letters or pieces of words, and this one's are "
        "not. Leave it out, and add the words to the LM or give them as hotwords."
    )
