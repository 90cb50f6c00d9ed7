"""G for class and hybrid models: a grammar over classes, whose arcs are then spelled out as words."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst.arrays import Bool, Int64
from wfst.compiler.exact_backoff import ArcColumns
from wfst.compiler.grammar import Grammar, grammar_of
from wfst.compiler.options import Backoff
from wfst.errors import WfstError
from wfst.fst.arrays import fst_from_arcs, runs
from wfst.fst.symbols import EPSILON
from wfst.lm.automaton import BOS, EOS, UNK
from wfst.lm.classes.compile import compile_sum
from wfst.lm.classes.loss import perplexity_rise
from wfst.lm.classes.model import CategoryModel, ClassModel, HybridModel
from wfst.lm.subwords import is_subword
from wfst.progress import log

MAX_WORD_ARCS = 20_000_000
_FEW_CLASS_ARCS = 500_000
_NOTABLE_LOSS = 0.02


class _EntryWords(NamedTuple):
    """Each entry's words, as labels of G: entry e has label[first[e]:first[e + 1]]."""

    first: Int64
    label: Int64


def class_grammar(model: CategoryModel, backoff: Backoff = "epsilon", wanted: Bool | None = None) -> Grammar:
    """G for the model, less the words not `wanted` and their phrases. Labels are as in `grammar_of`.

    All arcs of a class that lead to one state share one copy of its members. So a class bigram has each word
    once, and a class trigram has it once for each class that was seen before its own.
    """
    if isinstance(model, HybridModel):  # In the compiled sum each entry is a class of its own.
        size = len(model.words)
        compiled = compile_sum(model)
        _say_loss(perplexity_rise(model, compiled))
        model = ClassModel(compiled, model.words, np.arange(size, dtype=np.int32), np.ones(size))
    elif backoff == "epsilon" and model.class_model.num_arcs <= _FEW_CLASS_ARCS:
        # A history has seen most classes, so back-off weights far exceed 1 and epsilon paths undercut arcs.
        log.info("between classes, back-off is made exact: it adds little to the graph.")
        backoff = "exact"
    elif backoff == "epsilon":
        log.warning(
            f"this class model has {model.class_model.num_arcs:,} arcs between classes, too many to make its "
            "back-off exact unasked, so the graph prices many sentences below the model. "
            "`backoff='exact'` keeps the model's costs, in a larger graph."
        )
    spellings = _spell(model.words)
    usable = model.word_count > 0
    usable[[BOS, EOS]] = False
    if wanted is not None:
        usable &= np.logical_and.reduceat(
            np.append(wanted, wanted[UNK])[spellings.label], spellings.first[:-1]
        )
    members = np.flatnonzero(usable)
    members = members[np.argsort(model.word_class[members], kind="stable")]
    class_size = np.bincount(model.word_class[members], minlength=len(model.class_model.words))

    fst = grammar_of(model.class_model, backoff, class_size > 0).fst
    label = fst.arcs["ilabel"].astype(np.int64)
    target = fst.arcs["nextstate"].astype(np.int64)
    arcs = ArcColumns(fst.sources(), label, fst.arcs["weight"].astype(np.float64), target)
    epsilons = arcs.take(arcs.word == 0)
    arcs = arcs.take(arcs.word != 0)
    arcs.word[arcs.word == len(class_size)] = UNK

    is_shared = class_size[arcs.word] > 1
    direct = arcs.take(~is_shared)
    shared = arcs.take(is_shared)
    exits, entry = np.unique(shared.target << 32 | shared.word, return_inverse=True)
    entering = ArcColumns.epsilons(shared.source, shared.cost, fst.num_states + entry)
    leaving = ArcColumns(
        fst.num_states + np.arange(len(exits)), exits & 0xFFFFFFFF, np.zeros(len(exits)), exits >> 32
    )

    arcs = _to_members(ArcColumns.join(direct, leaving), class_size, members, model)
    arcs, num_states = _to_words(arcs, spellings, fst.num_states + len(exits))
    arcs = ArcColumns.join(epsilons, entering, arcs)
    final = np.pad(fst.final, (0, num_states - fst.num_states), constant_values=np.inf)
    words = (EPSILON, *model.words[1:], model.words[UNK])
    acceptor = fst_from_arcs(fst.start, final, arcs.source, arcs.word, arcs.word, arcs.cost, arcs.target)
    return Grammar(acceptor, words, is_subword(words))


def _say_loss(rise: float) -> None:
    (log.warning if rise >= _NOTABLE_LOSS else log.info)(
        f"no graph holds a hybrid's sum exactly: compiling raises its perplexity by about {rise:.0%} on "
        "sentences drawn from it. wfst lm compile --dev TEXT measures that on your text, and a lower "
        "`threshold` there loses less."
    )


def _spell(entries: Sequence[str]) -> _EntryWords:
    label = {word: number for number, word in enumerate(entries)} | {entries[UNK]: len(entries)}
    spelled = [[label[word] for word in entry.split(" ")] for entry in entries]
    return _EntryWords(
        np.cumsum([0, *map(len, spelled)]), np.array([word for words in spelled for word in words])
    )


def _to_members(arcs: ArcColumns, class_size: Int64, members: Int64, model: ClassModel) -> ArcColumns:
    """Replace each arc of a class by one for each of its members."""
    sizes = class_size[arcs.word]
    if sizes.sum() > MAX_WORD_ARCS:
        raise WfstError(
            f"this class model needs {sizes.sum():,} word arcs, and the limit is {MAX_WORD_ARCS:,}. "
            "Use `lm_in_search=True`, train it with a lower `k` or a higher `pf`, "
            "or prune it with `wfst lm compile`."
        )
    arc, place = runs(sizes)
    member = members[(np.cumsum(class_size) - class_size)[arcs.word[arc]] + place]
    return ArcColumns(arcs.source[arc], member, arcs.cost[arc] + model.member_cost[member], arcs.target[arc])


def _to_words(arcs: ArcColumns, spellings: _EntryWords, num_states: int) -> tuple[ArcColumns, int]:
    """Replace each arc of an entry by a chain of its words, through new states, and count the states."""
    lengths = np.diff(spellings.first)[arcs.word]
    arc, place = runs(lengths)
    is_inner = place < lengths[arc] - 1
    target = np.where(is_inner, num_states + np.cumsum(is_inner) - 1, arcs.target[arc])
    source = np.where(place == 0, arcs.source[arc], np.roll(target, 1))
    label = spellings.label[spellings.first[arcs.word[arc]] + place]
    return ArcColumns(source, label, np.where(place == 0, arcs.cost[arc], 0), target), num_states + int(
        is_inner.sum()
    )
