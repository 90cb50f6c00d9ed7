"""Paths of G for speech that it has no words for: a loop of any units, or a word spelled with tokens."""

import numpy as np

from wfst.acoustic.model import Inventory
from wfst.compiler.grammar import Grammar, extended_grammar
from wfst.compiler.options import PartOptions
from wfst.compiler.spelled_words import Entries, with_spelled_words
from wfst.errors import WfstError
from wfst.grammar.symbols import ANY, MORE_OF_ANY, UNKNOWN_COST
from wfst.lexicon.pronunciations import Pronunciation
from wfst.lexicon.tokens import Tokens
from wfst.lm.store import LanguageModel
from wfst.lm.subwords import is_subword

_STEPS_JUDGED = 50
_NEVER_COST = 1000.0


def check_fillers(options: PartOptions, language: LanguageModel | Grammar) -> None:
    """Raise unless the fillers that are asked for suit this language model or G."""
    if options.reject and not isinstance(language, Grammar):
        raise WfstError("`reject` is for a grammar, and a language model accepts any sentence. Leave it out.")
    if options.slots and (options.spell_unknown or options.lm_in_search):
        raise WfstError("`slots` cannot go with `spell_unknown` or `lm_in_search`. Leave those out.")
    if options.spell_unknown and (isinstance(language, Grammar) or is_subword(language.words)):
        raise WfstError("`spell_unknown` needs a language model of whole words. Give one, or leave it out.")


def unknown_cost(options: PartOptions) -> float:
    return UNKNOWN_COST if options.unknown_cost is None else float(options.unknown_cost)


def with_fillers(
    options: PartOptions, grammar: Grammar, inventory: Inventory, known: Entries
) -> tuple[Grammar, Entries]:
    """G with the fillers, and all the entries that L needs."""
    if options.reject and grammar.subwords:
        raise WfstError("`reject` needs a grammar of whole words, and this one hears pieces. Leave it out.")
    if not grammar.fst.num_arcs:  # Every sentence needs a slot that is empty.
        return _with_rejection(grammar, inventory, known, _NEVER_COST)
    if (cost := options.reject_cost) is not None:
        return _with_rejection(grammar, inventory, known, cost + _cost_per_unit(grammar, known))
    if options.spell_unknown:
        return with_spelled_words(grammar, inventory, known, unknown_cost(options))
    return grammar, known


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


def _with_rejection(
    grammar: Grammar, inventory: Inventory, known: Entries, cost: float
) -> tuple[Grammar, Entries]:
    """G beside a path of any phones or tokens, each at this cost."""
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
    return extended_grammar(grammar, start, [0.0, 0.0], arcs), known | entries
