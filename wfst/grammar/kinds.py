"""Which kind of file a grammar is."""

import os
import re
from contextlib import closing
from itertools import islice
from typing import Literal

from wfst.errors import InputError, StrPath
from wfst.files.text import read_lines, text_encoding
from wfst.fst.binary import is_binary_fst
from wfst.grammar.home_assistant.files import names_sentences
from wfst.grammar.jsgf import SUFFIXES, declared_encoding

Kind = Literal["jsgf", "sentences", "fsg", "openfst", "arpa", "hassil"]

_LINES_JUDGED = 2000
_ARC = re.compile(r"\d+\s+\d+\s+\S+(?:\s+\S+){0,2}")
_FINAL = re.compile(r"\d+(?:\s+(?:[-+.\de]+|inf(?:inity)?))?", re.IGNORECASE)
_JSGF = re.compile(r"(?i:#JSGF)\b|grammar\s+\S+\s*;|import\s*<\S+>\s*;|public\s*<\S+>\s*=")
_INTENTS = re.compile(r'intents:|"intents": *\{|\{.*"intents": *\{.*')
_OTHERS = {"#ABNF": "SRGS", "<?xml": "XML", "<grammar ": "XML", '["': "JSON", '{"': "JSON"}


def kind_of(path: StrPath) -> Kind:
    """By the content first. A file in which half the lines look like OpenFst's is read as OpenFst's."""
    if names_sentences(path):
        return "hassil"
    if is_binary_fst(path):
        return "openfst"
    with text_encoding(declared_encoding(path)), closing(read_lines(path)) as numbered:  # type: ignore[type-var]
        lines = [line.strip() for _, line in islice(numbered, _LINES_JUDGED)]
    if "\\data\\" in lines:
        return "arpa"
    if any(map(_INTENTS.fullmatch, lines)):
        return "hassil"
    if any(map(_JSGF.match, lines)):
        return "jsgf"
    if any(line.startswith("FSG_BEGIN") for line in lines):
        return "fsg"
    name = os.fspath(path).lower().removesuffix(".gz")
    arcs, finals = (sum(bool(shape.fullmatch(line)) for line in lines) for shape in (_ARC, _FINAL))
    if (arcs and 2 * (arcs + finals) >= len(lines)) or name.endswith((".fst", ".fst.txt", ".att")):
        return "openfst"
    for start, other in _OTHERS.items():
        if lines and lines[0].startswith(start):
            remedy = "give JSGF, a sentence a line, a Sphinx FSG file or an OpenFst file"
            raise InputError(path, f"this is {other}, which is not read as a grammar", remedy, 1)
    return "jsgf" if name.endswith(SUFFIXES) else "sentences"
