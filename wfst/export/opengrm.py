"""An n-gram model as OpenGrm's programs read it."""

from pathlib import Path

import numpy as np

from wfst.compiler.grammar import Grammar
from wfst.errors import WfstError
from wfst.lm.automaton import BackoffAutomaton
from wfst.lm.openfst import automaton_of, save_for_opengrm
from wfst.lm.store import LanguageModel, as_automaton


def for_opengrm(language: LanguageModel | Grammar, folder: Path) -> str:
    lm = _of_grammar(language) if isinstance(language, Grammar) else as_automaton(language, ngram=True)
    if lm is None or lm.order == 0:
        raise WfstError(
            "OpenGrm takes an n-gram model, whose states are word histories, and this is none. Give the "
            "language model and not its graph; for a grammar, train one with wfst lm train --grammar."
        )
    save_for_opengrm(lm, folder / "G.fst", folder / "words.txt")
    has_all = not isinstance(language, Grammar) or np.isclose(
        np.exp(-lm.arc_cost[: lm.first_arc[1]]).sum(), 1
    )
    return (
        "G.fst is an OpenGrm model: an acceptor with epsilon back-off arcs, which holds its word table.\n"
        "  ngraminfo G.fst\n"
        "  farcompilestrings --symbols=words.txt --keep_symbols --unknown_symbol='<unk>' text.txt text.far\n"
        "  ngramperplexity G.fst text.far"
        + "\nA graph lacks the words that have no pronunciation, so export its LM for a normalised model."
        * (not has_all)
    )


def _of_grammar(grammar: Grammar) -> BackoffAutomaton | None:
    try:
        return automaton_of(grammar.fst, grammar.words, "the graph")
    except WfstError:
        return None
