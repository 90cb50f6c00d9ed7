"""A list of sentences, one a line, which may use JSGF's brackets, tags and rules."""

import re
from collections.abc import Iterable

from wfst.errors import InputError
from wfst.grammar.rules import NULL, Line, Rules, any_of
from wfst.grammar.syntax import Parser, undefined

_DEFINITION = re.compile(r"\s*<[^<>\s]+>\s*=")
_MOST_WORDS = 1_000_000


def read_sentences(lines: Iterable[tuple[int, str]], path: str) -> Rules:
    """The lines come with their numbers. One that starts with # is a comment."""
    parser = Parser(is_prose=True)
    sentences = []
    for number, text in lines:
        if text.lstrip().startswith("#"):
            continue
        parser.begin(text, line := Line(path, number))
        if _DEFINITION.match(text):
            parser.define()
        elif parser.next.kind != "end" and (sentence := parser.alternatives()) is not NULL:
            sentences.append(sentence)
        parser.accept(";")
        parser.expect("end", "the end of the line", "give one sentence a line, and match each bracket")
        if parser.size > _MOST_WORDS:
            remedy = "use brackets and rules, or train a language model on the text with wfst lm train"
            raise line.error(f"the list has over {_MOST_WORDS:,} words", remedy)
    if not sentences:
        raise InputError(path, "the grammar has no sentence", "give one sentence a line")
    for reference in parser.references:
        if (rule := parser.rules.get(reference.name)) is None:
            raise undefined(reference, list(parser.rules), f"add a line: <{reference.name}> = this | that")
        reference.rule = rule
    return Rules(any_of(sentences), path, parser.size, parser.has_tags)
