"""G from a grammar as someone wrote it: a file of any kind, or a list of sentences."""

import os
from collections.abc import Sequence
from typing import TypeGuard

from wfst.compiler.foreign import load_grammar
from wfst.compiler.grammar import Grammar
from wfst.errors import InputError, StrPath, WfstError
from wfst.files.text import read_lines
from wfst.grammar.determinize import to_transducer
from wfst.grammar.expand import expand
from wfst.grammar.fsg import read_fsg
from wfst.grammar.home_assistant.files import load_intents, names_sentences
from wfst.grammar.jsgf import read_jsgf
from wfst.grammar.kinds import kind_of
from wfst.grammar.replace import replaced
from wfst.grammar.rules import Rules
from wfst.grammar.sentences import read_sentences
from wfst.progress import log

_NAMES = {
    "jsgf": "JSGF",
    "fsg": "a Sphinx FSG file",
    "sentences": "a list of sentences",
    "hassil": "Home Assistant's sentences",
}


def is_written_grammar(source: object) -> TypeGuard[StrPath | Sequence[str]]:
    """Whether this is a list of sentences, or a file that is neither a language model nor an FST."""
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, list | tuple)
    try:
        return names_sentences(source) or (os.path.isfile(source) and kind_of(source) in _NAMES)
    except InputError:  # The reader of language models takes binary files, and reports the others.
        return False


def read_grammar(
    source: StrPath | Sequence[str],
    words: StrPath | None = None,
    spell_numbers: bool = False,
    language: str | None = None,
) -> Grammar:
    """`words` is the word table of an FST. `language` is that of the numbers."""
    if not isinstance(source, str | os.PathLike):
        if not all(isinstance(line, str) for line in source):
            raise WfstError("a list of sentences must hold strings. Give each sentence as one string.")
        return _compiled(read_sentences(enumerate(source, 1), "the sentences"), spell_numbers, language)
    kind = "openfst" if words is not None else kind_of(source)
    if kind == "arpa":
        raise InputError(source, "this is a language model, and not a grammar", "give it as `lm`")
    if kind == "openfst":
        if spell_numbers or language:
            remedy = "leave out `spell_numbers` and `language`; if these lines are sentences, put them in ( )"
            raise InputError(source, "this is an FST, whose words are used as they are", remedy)
        return load_grammar(source, words)
    log.info(f"Reading {source} as {_NAMES[kind]}.")
    if kind == "hassil":
        intents = load_intents(source)
        from wfst.grammar.home_assistant.intents import rules_of

        return _compiled(rules_of(intents, source), False, language)
    if kind == "sentences":
        return _compiled(read_sentences(read_lines(source), os.fspath(source)), spell_numbers, language)
    return _compiled((read_jsgf if kind == "jsgf" else read_fsg)(source), spell_numbers, language)


def _compiled(rules: Rules, spell_numbers: bool, language: str | None) -> Grammar:
    fst, words = to_transducer(expand(rules, spell_numbers, language), rules.path)
    if lists := {name: rules.lists[name] for name in words if name in rules.lists}:
        parts = {name: expand(rules._replace(sentences=body), False, None) for name, body in lists.items()}
        fst, words = replaced(
            (fst, words), {name: to_transducer(part, rules.path) for name, part in parts.items()}
        )
    return Grammar(fst, words, language=language or rules.language)
