"""C for a tree of any width.

A state of C is a history: the symbols of a window but its last. A history or a window is one number, whose
digits are its symbols, with 0 for the edge of the utterance.
"""

from collections.abc import Sequence

import numpy as np

from wfst.acoustic.kaldi.hmms import KaldiHmms
from wfst.acoustic.kaldi.tree import EDGE, PDF_CLASS
from wfst.arrays import Int32, Int64
from wfst.compiler.direct.compose import FORBIDDEN, Context
from wfst.compiler.units import FIRST_SYMBOL, UTTERANCE_END
from wfst.errors import WfstError
from wfst.jit import kernel, step
from wfst.memory import check_room

WIDEST_FREE = 3  # Up to this width C takes the symbols in any order, so that a recipe may edit them.
_BYTES_PER_WINDOW = 48
_NO_HMM = 0


def kaldi_context(hmms: KaldiHmms, strings: Sequence[Sequence[int]]) -> tuple[Context, Int64, Int32]:
    """C for any sequence of these strings of symbols.

    Also return, for each of its outputs from FIRST_SYMBOL on, the symbol and the pdf of each pdf class.
    """
    tree = hmms.tree
    symbols = sorted({symbol for string in strings for symbol in string})
    base = len(symbols) + 1
    if base**tree.width >= 2**63:
        raise WfstError(f"a context of {tree.width} phones is too wide. Export a lang folder for mkgraph.sh.")
    digit = {symbol: number for number, symbol in enumerate(symbols, 1)}
    pieces = [[symbol] for symbol in symbols] if tree.width <= WIDEST_FREE else strings
    digits = {tuple(digit[symbol] for symbol in piece) for piece in pieces}
    histories = _histories(digits, base, tree.width - 1, tree.width - 1 - tree.centre)
    check_room(len(histories) * base, f": the tree's context has {tree.width} phones", _BYTES_PER_WINDOW)

    symbol_of = np.array([UTTERANCE_END, *symbols])
    phone = np.append(EDGE, hmms.numbers.ravel()[symbol_of[1:] - FIRST_SYMBOL])
    topology = hmms.transitions.topology
    classes = np.array([0, *(max(max(state[:2]) for state in topology[p]) + 1 for p in phone[1:].tolist())])
    asked = (tree.key, tree.child, tree.width, tree.centre, phone, classes)
    windows = histories[:, None] * base + np.arange(base)
    hmm = _hash_hmms(windows.ravel(), *asked).reshape(windows.shape)
    following = _following(windows, histories, base, tree.width - 1, tree.centre)
    hmm[following == FORBIDDEN] = _NO_HMM

    group, kept = _equivalent_rows(hmm, following, tree.width - 1)
    distinct, example, output = np.unique(hmm[kept], return_index=True, return_inverse=True)
    is_hmm = distinct != _NO_HMM
    number = np.where(is_hmm, FIRST_SYMBOL - 1 + np.cumsum(is_hmm), 0)
    examples = windows[kept].ravel()[example[is_hmm]]

    shape = (len(kept), FIRST_SYMBOL + hmms.numbers.size)
    context = Context(np.full(shape, FORBIDDEN, np.int32), np.zeros(shape, np.int32))
    context.following[:, 0] = np.arange(len(kept))
    context.following[:, symbol_of] = np.append(group, FORBIDDEN)[following[kept]]
    context.output[:, symbol_of] = number[output.reshape(len(kept), base)]
    centre = examples // base ** (tree.width - 1 - tree.centre) % base
    return context, symbol_of[centre], _list_pdfs(examples, *asked)


def _histories(strings: set[tuple[int, ...]], base: int, length: int, delay: int) -> Int64:
    """All that can occur in a sequence of the strings, sorted. C runs `delay` symbols late."""

    def numbers(parts: list[tuple[int, ...]], size: int) -> Int64:
        return np.unique(np.array(parts, np.int64).reshape(-1, size) @ base ** np.arange(size)[::-1])

    def extended(histories: Int64, parts: Int64, size: int) -> Int64:
        tails = np.unique(histories % base ** (length - size))
        check_room(len(tails) * len(parts) * base, ": the tree's context is wide", _BYTES_PER_WINDOW)
        return np.ravel(tails[:, None] * base**size + parts)

    if length == 0:
        return np.zeros(1, np.int64)
    sizes = range(1, length + 1)
    ends = {
        size: numbers([s[-size:] for s in strings if min(len(s), length) == size], size) for size in sizes
    }
    between = np.zeros(1, np.int64)  # the histories between two strings
    for _ in sizes:
        between = np.unique(np.concatenate([between, *(extended(between, ends[n], n) for n in sizes)]))
    inside = [string[at : at + length] for string in strings for at in range(len(string) - length)]
    found = [between, numbers(inside, length)]
    found += [extended(between, numbers([s[:n] for s in strings if len(s) > n], n), n) for n in sizes]
    found += [extended(between, np.zeros(1, np.int64), size) for size in range(1, delay)]
    return np.unique(np.concatenate(found))


def _following(windows: Int64, histories: Int64, base: int, length: int, centre: int) -> Int32:
    later = windows % base**length
    at_end = later[:, 0]
    at_end[at_end % base ** (length - centre) == 0] = 0  # No phone waits, so the utterance is over.
    row = np.minimum(np.searchsorted(histories, later), len(histories) - 1)
    return np.where(histories[row] == later, row, FORBIDDEN).astype(np.int32)


def _equivalent_rows(hmm: Int64, following: Int32, rounds: int) -> tuple[Int64, Int64]:
    """Group the histories that lead to the same HMMs. Return each one's group, and each group's first."""
    weights = np.random.default_rng(0).integers(-(2**63), 2**63, (2, hmm.shape[1]))
    own = hmm @ weights[0]
    group = np.unique(own, return_inverse=True)[1]
    for _ in range(rounds):
        group = np.unique(own + np.append(group, -1)[following] @ weights[1], return_inverse=True)[1]
    first = np.unique(group, return_index=True)[1]
    kept = np.sort(first)
    return np.searchsorted(kept, first)[group], kept


@step
def _pdf(key: Int32, child: Int32, window: Int64, pdf_class: int) -> int:
    node = 0
    while node >= 0:
        node = child[node, pdf_class if key[node] == PDF_CLASS else window[key[node]]]
    return ~node


@step
def _fill_window(window: Int64, number: int, phone: Int64, centre: int) -> int:
    """Write Kaldi's phones, and return the digit of the centre."""
    middle = 0
    for place in range(len(window) - 1, -1, -1):
        window[place] = phone[number % len(phone)]
        if place == centre:
            middle = number % len(phone)
        number //= len(phone)
    return middle


@kernel
def _hash_hmms(
    windows: Int64, key: Int32, child: Int32, width: int, centre: int, phone: Int64, classes: Int64
) -> Int64:
    """A hash of each window's middle symbol and pdfs. It is _NO_HMM where the middle is the edge."""
    hashes = np.empty(len(windows), np.int64)
    window = np.empty(width, np.int64)
    for index in range(len(windows)):
        middle = _fill_window(window, windows[index], phone, centre)
        code = middle
        for pdf_class in range(classes[middle]):
            code = (code ^ code >> 29) * 0x2545F4914F6CDD1D + _pdf(key, child, window, pdf_class)
        hashes[index] = (code ^ code >> 29) * 0x2545F4914F6CDD1D
    return hashes


@kernel
def _list_pdfs(
    windows: Int64, key: Int32, child: Int32, width: int, centre: int, phone: Int64, classes: Int64
) -> Int32:
    pdfs = np.zeros((len(windows), classes.max()), np.int32)
    window = np.empty(width, np.int64)
    for index in range(len(windows)):
        for pdf_class in range(classes[_fill_window(window, windows[index], phone, centre)]):
            pdfs[index, pdf_class] = _pdf(key, child, window, pdf_class)
    return pdfs
