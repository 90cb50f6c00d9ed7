"""Made-up Kaldi models, in Kaldi's text form, and the graph that Kaldi's programs build for one."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pytest

import wfst
from tests.compiler import toys
from tests.kaldi.programs import kaldi
from wfst.fst.binary import read_fst
from wfst.fst.symbols import read_symbols, write_symbols

# A state is its forward and self-loop pdf classes, and its targets.
THREE_STATES = [(0, 0, [0, 1]), (1, 1, [1, 2]), (2, 2, [2, 3])]
SILENCE = [(0, 0, [0, 1, 2, 3]), *((n, n, [1, 2, 3, 4]) for n in (1, 2, 3)), (4, 4, [4, 5])]
TOPOLOGIES = {
    "gmm": (SILENCE, THREE_STATES),
    "chain": ([(0, 1, [0, 1])], [(0, 1, [0, 1])]),
    "old chain": ([(0, 0, [1, 2]), (1, 1, [1, 2])], [(0, 0, [1, 2]), (1, 1, [1, 2])]),
}
SAID = {
    "a": ["a"],
    "ab": ["a b", "a c b"],
    "bee": ["b"],
    "be": ["b"],
    "cab": ["c a b"],
    "long": ["c c a b c a"],
}
WORDS = list(SAID)
LEXICON = wfst.Lexicon(
    {
        word: [wfst.Pronunciation(tuple(phones.split()), 0.7 * at) for at, phones in enumerate(variants)]
        for word, variants in SAID.items()
    }
)


class Kind(NamedTuple):
    topology: str = "gmm"
    width: int = 3
    centre: int = 1
    has_positions: bool = True

    @property
    def table(self):
        ends = ["_B", "_E", "_I", "_S"] if self.has_positions else []
        return ["<eps>", "SIL", *("SIL" + end for end in ends), *(p + e for p in "abc" for e in ends or [""])]

    @property
    def self_loop_scale(self):
        return 0.1 if self.topology == "gmm" else 1.0


def write_model(folder, kind, seed=0):
    """Write final.mdl, tree and phones.txt. Return the pdf of each transition-id."""
    rng = np.random.default_rng(seed)
    table = kind.table
    states_of = {n: TOPOLOGIES[kind.topology][not table[n].startswith("SIL")] for n in range(1, len(table))}
    pdfs = itertools.count()
    others = [place for place in range(kind.width) if place != kind.centre]

    def question(depth):
        if not (depth and others):
            return f"CE {(pdf := next(pdfs))}", [pdf]
        asked = " ".join(map(str, np.flatnonzero(rng.random(len(table)) < 0.5)))
        (yes, some), (no, more) = question(depth - 1), question(depth - 1)
        return f"SE {rng.choice(others)} [ {asked} ] {{ {yes} {no} }}", some + more

    roots, tuples, costs, pdf_of = [], [], [], [-1]
    for phone, states in states_of.items():
        classes = [question(2) for _ in range(max(max(state[:2]) for state in states) + 1)]
        roots.append(f"TE -1 {len(classes)} ( {' '.join(text for text, _ in classes)} )")
        for state, (forward, loop, targets) in enumerate(states):
            for pair in itertools.product(classes[forward][1], classes[loop][1]):
                if forward != loop or pair[0] == pair[1]:
                    tuples.append(" ".join(map(str, (phone, state, *pair[: 1 + (forward != loop)]))))
                    costs += np.log(rng.dirichlet([8] * len(targets))).tolist()
                    pdf_of += [pair[target == state] for target in targets]
    name = "Tuples" if kind.topology == "chain" else "Triples"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "final.mdl").write_text(
        f"<TransitionModel> <Topology>\n{''.join(map(_entry, states_of, states_of.values()))}</Topology>\n"
        f"<{name}> {len(tuples)}\n{chr(10).join(tuples)}\n</{name}>\n"
        f"<LogProbs> [ 0 {' '.join(map(str, costs))} ]\n</LogProbs> </TransitionModel>\n"
    )
    (folder / "tree").write_text(
        f"ContextDependency {kind.width} {kind.centre} ToPdf "
        f"TE {kind.centre} {len(table)} ( NULL {' '.join(roots)} )\nEndContextDependency\n"
    )
    write_symbols(folder / "phones.txt", [*table, "#0", "#1"])
    return np.array(pdf_of)


def _entry(phone, states):
    lines = []
    for state, (forward, loop, targets) in enumerate(states):
        classes = f"<ForwardPdfClass> {forward} <SelfLoopPdfClass> {loop}"
        transitions = " ".join(f"<Transition> {target} {1 / len(targets)}" for target in targets)
        lines.append(
            f"<State> {state} {classes if forward != loop else f'<PdfClass> {loop}'} {transitions} </State>"
        )
    body = "\n".join([*lines, f"<State> {len(states)} </State>"])
    return f"<TopologyEntry> <ForPhones> {phone} </ForPhones>\n{body}\n</TopologyEntry>\n"


def write_kaldis_lang(folder, kind, lm, lexicon=LEXICON):
    """L as Kaldi's make_lexicon_fst.py shapes it, and G from Kaldi's arpa2fst."""
    variants = [(word, variant) for word, variants in lexicon.entries.items() for variant in variants]
    marks = [f"#{n}" for n in range(len(variants) + 2)]
    half = math.log(2)
    lines = [f"0 1 <eps> <eps> {half}", f"0 2 <eps> <eps> {half}", "2 3 SIL <eps>", f"3 1 {marks[-1]} <eps>"]
    states = itertools.count(4)
    for mark, (word, (phones, cost)) in zip(marks[1:], variants, strict=False):
        ends = ["_B", *["_I"] * (len(phones) - 2), "_E"] if len(phones) > 1 else ["_S"]
        state = 1
        for phone, end in zip(phones, ends, strict=True):
            output = f"{word} {cost}" if state == 1 else "<eps>"
            lines.append(f"{state} {(state := next(states))} {phone}{end * kind.has_positions} {output}")
        lines += [f"{state} {target} {mark} <eps> {half}" for target in (1, 2)]
    (folder / "phones").mkdir(parents=True)
    (folder / "L.txt").write_text("\n".join([*lines, "1 1 #0 #0", "1", ""]))
    write_symbols(folder / "phones.txt", [*kind.table, *marks])
    write_symbols(folder / "words.txt", ["<eps>", *lexicon.entries, "#0", "<s>", "</s>"])
    (folder / "phones/disambig.int").write_text(
        "".join(f"{len(kind.table) + n}\n" for n in range(len(marks)))
    )
    wfst.save_lm(lm, folder / "lm.arpa")
    kaldi(
        """fstcompile --isymbols=phones.txt --osymbols=words.txt L.txt |
            fstarcsort --sort_type=olabel > L_disambig.fst
        arpa2fst --disambig-symbol=#0 --read-symbol-table=words.txt lm.arpa G.fst""",
        folder,
    )


def kaldis_graph(lang, model, kind):
    """The programs of mkgraph.sh, which leave kaldi.fst in the lang folder."""
    kaldi(
        f"""fsttablecompose L_disambig.fst G.fst | fstdeterminizestar --use-log=true | fstminimizeencoded |
            fstcomposecontext --context-size={kind.width} --central-position={kind.centre} \
                --read-disambig-syms=phones/disambig.int ilabels | fstarcsort > CLG.fst
        make-h-transducer --disambig-syms-out=marks.int ilabels {model}/tree {model}/final.mdl > H.fst
        fsttablecompose H.fst CLG.fst | fstdeterminizestar --use-log=true | fstrmsymbols marks.int |
            fstrmepslocal | fstminimizeencoded |
            add-self-loops --self-loop-scale={kind.self_loop_scale} {model}/final.mdl > kaldi.fst""",
        lang,
    )
    return lang / "kaldi.fst"


def random_path(fst, rng):
    """The input labels of a walk to a final state."""
    state, labels = fst.start, []
    while True:
        arcs = fst.arcs[fst.first_arc[state] : fst.first_arc[state + 1]].tolist()
        if fst.final[state] < np.inf and (not arcs or rng.random() < 0.3):
            return labels
        label, _, _, state = arcs[rng.integers(len(arcs))]
        labels += [label] * (label > 0)


def readings(fst, labels, table):
    """The least cost of each sentence that the FST gives for these input labels."""

    def advanced(paths, label):
        reached = {}
        for (state, words), cost in paths.items():
            arcs = fst.arcs[fst.first_arc[state] : fst.first_arc[state + 1]]
            for _, word, weight, target in arcs[arcs["ilabel"] == label].tolist():
                key = (target, words + (table[word],) * (word > 0))
                reached[key] = min(reached.get(key, np.inf), cost + weight)
        return reached

    def closed(paths):
        new = paths
        while new := {key: cost for key, cost in advanced(new, 0).items() if cost < paths.get(key, np.inf)}:
            paths = paths | new
        return paths

    paths = closed({(fst.start, ()): 0.0})
    for label in labels:
        paths = closed(advanced(paths, label))
    ends = sorted(((cost + fst.final[state], words) for (state, words), cost in paths.items()), reverse=True)
    return {words: float(cost) for cost, words in ends if cost < np.inf}


def random_lm(seed, words=WORDS):
    return toys.random_lm(np.random.default_rng(seed), words)


def assert_equivalent(first, second):
    rng = np.random.default_rng(0)
    graphs = [(read_fst(path), read_symbols(path.with_name("words.txt"))) for path in (first, second)]
    for walked, _ in graphs * 8:
        labels = random_path(walked, rng)[:2000]
        ours, theirs = (readings(fst, labels, table) for fst, table in graphs)
        assert ours and ours == pytest.approx(theirs, abs=0.03), (ours, theirs)
