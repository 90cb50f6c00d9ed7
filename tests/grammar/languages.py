"""The sentences of a compiled grammar, listed the slow way."""

import math

from wfst.compiler.grammar_files import read_grammar
from wfst.grammar.symbols import is_mark, tags_of


def paths(grammar, longest):
    """The least cost of each pair of a sentence and its tags."""
    fst, found = grammar.fst, {}
    waiting = [(fst.start, (), (), 0.0)]
    while waiting:
        state, heard, written, cost = waiting.pop()
        if fst.final[state] < math.inf:
            key = " ".join(heard), tuple(tags_of(written))
            found[key] = min(found.get(key, math.inf), cost + float(fst.final[state]))
        for read, label, weight, target in fst.arcs[fst.first_arc[state] : fst.first_arc[state + 1]].tolist():
            word = grammar.words[label]
            assert is_mark(word) == (read == 0)
            if not read or len(heard) < longest:
                waiting.append((target, heard + (word,) * (read > 0), (*written, word), cost + weight))
    return found


def sentences(source, longest=8, **options):
    return {sentence for sentence, _ in paths(read_grammar(source, **options), longest)}


def jsgf(folder, rules, name="main"):
    path = folder / f"{name.replace('.', '/')}.gram"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#JSGF V1.0;\ngrammar {name};\n{rules}\n", encoding="utf-8")
    return path
