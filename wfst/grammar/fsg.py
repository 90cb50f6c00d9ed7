"""Sphinx's finite-state grammars. Each state becomes a rule that ends in the rule of the next."""

import math
import os
from collections import defaultdict
from itertools import dropwhile

from wfst.errors import InputError, StrPath
from wfst.files.text import read_lines
from wfst.grammar.rules import NULL, VOID, Choice, Expansion, Line, Reference, Rule, Rules, Series

_SHORT = {"N": "NUM_STATES", "S": "START_STATE", "F": "FINAL_STATE", "T": "TRANSITION"}


def read_fsg(path: StrPath) -> Rules:
    leaving: dict[int, list[tuple[Expansion, float]]] = defaultdict(list)
    references: list[Reference] = []
    start = None

    def state(text: str, line: Line) -> Reference:
        references.append(Reference(str(int(text)), line))
        return references[-1]

    # PocketSphinx passes over whatever stands before FSG_BEGIN.
    for number, text in dropwhile(
        lambda line: not line[1].lstrip().startswith("FSG_BEGIN"), read_lines(path)
    ):
        (keyword, *fields) = text.split() or ["#"]
        line = Line(os.fspath(path), number)
        try:
            match _SHORT.get(keyword, keyword), fields:
                case "FSG_END", _:
                    break
                case "START_STATE", [first]:
                    start = state(first, line)
                case "FINAL_STATE", [last]:
                    leaving[int(last)].append((NULL, 0.0))
                case "TRANSITION", [source, target, chance, *word] if len(word) < 2 and float(chance) <= 1:
                    leaving[int(source)].append(
                        (Series([*word, state(target, line)]), -math.log(float(chance)))
                    )
                case other, _ if other not in ("FSG_BEGIN", "NUM_STATES") and other[0] != "#":
                    raise ValueError
        except ValueError:
            remedy = "write: TRANSITION from to probability [word], with a probability above 0 and up to 1"
            raise line.error("this is no line of an FSG file", remedy) from None
    else:
        raise InputError(path, "the file ends before FSG_END", "give the whole file")
    if start is None:
        raise InputError(path, "it has no START_STATE", "give the whole file")
    bodies = {str(at): Choice(*zip(*arcs, strict=True)) for at, arcs in leaving.items()}
    rules = {each.name: Rule(each.name, bodies.get(each.name, VOID), each.line) for each in references}
    for each in references:
        each.rule = rules[each.name]
    return Rules(start, os.fspath(path), 4 * len(references))
