"""The kernels of tied mixtures.

A block is eight Gaussians (its rows) of each of eight codebooks (its lanes). Vectors run across codebooks
and states, never across frames, so a stream's short chunk costs about as much a frame as a whole file.
A Gaussian's cost is how far its log-density lies below the stream's `ceiling`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst.acoustic.mixtures import WEIGHT_FLOOR, density_terms, vector_exp, vector_log
from wfst.arrays import Float32, Int32, Int64, UInt32
from wfst.jit import fast_kernel, step
from wfst.vectors import (
    BLOCK,
    LANES,
    ROWS,
    STRIP,
    add_scaled,
    as_halves,
    keep_least,
    load_block,
    load_halves,
    load_strip,
    multiply,
    store,
)

_TILE = 64  # frames scored at once, so that their best Gaussians stay in the cache
_NEVER = np.float32(1e30)  # the cost of a Gaussian that only fills a block
_WEIGHT_SCALE = 1e4  # centres the weights on 1, so that a product over the streams stays within float32
_CACHE_LINE = 64


class Codebooks(NamedTuple):
    terms: Float32  # [group of codebooks, stream, block, power, row, lane]; the powers are 1, x and x²
    first_feature: Int64  # by stream
    gaussians: int  # in a codebook, rounded up to whole blocks
    mask: np.int32  # the bits of a cost that hold its Gaussian's number
    ceiling: np.float32  # summed over the streams, less the weights' scale
    weights: UInt32  # [codebook, stream, Gaussian, state] as halves; the states are padded to whole strips
    first_place: Int64  # by codebook: the padded states before it
    first_state: Int64  # by codebook: its place in `states`
    states: UInt32

    def score(self, features: Float32) -> Float32:
        scores = np.empty((len(features), len(self.states)), np.float32)
        size = (len(self.first_feature) - 1) * min(len(features), _TILE) * BLOCK
        scratch = np.empty(2 * size + len(self.states) + STRIP, np.float32)
        tile = _Tile(scratch[:size], scratch[:size].view(np.int32), scratch[size : 2 * size])
        for first in range(0, len(features), _TILE):
            frames = slice(first, first + _TILE)
            _score_tile(features[frames], self, tile, scratch[2 * size :], scores[frames])
        return scores


class _Tile(NamedTuple):
    """By stream, frame, rank and lane: the best Gaussians of a group of codebooks."""

    costs: Float32
    keys: Int32  # the same bits
    shares: Float32  # of the best one's density


def lay_out_codebooks(
    means: list[Float32], variances: list[Float32], weights: Float32, codebook_of: Int32
) -> Codebooks:
    books, gaussians, _ = means[0].shape
    rows = gaussians + -gaussians % ROWS
    ceilings = [1 - np.log(2 * np.pi * stream).sum(axis=2).min() / 2 for stream in variances]
    blocks = [_cost_blocks(*stream) for stream in zip(means, variances, ceilings, strict=True)]
    sizes = np.bincount(codebook_of, minlength=books)
    states = np.argsort(codebook_of, kind="stable").astype(np.uint32)
    first_state = np.append(0, np.cumsum(sizes))
    first_place = np.append(0, np.cumsum(sizes + -sizes % STRIP))
    table = []
    for own in np.split(states, first_state[1:-1]):
        padded = np.zeros((len(means), rows, len(own) + -len(own) % STRIP), np.float32)
        padded[:, :gaussians, : len(own)] = weights.take(own, axis=2)
        table.append(as_halves(np.maximum(padded, np.float32(WEIGHT_FLOOR)) * np.float32(_WEIGHT_SCALE)))
    return Codebooks(
        terms=_aligned(list(np.hstack(blocks))),
        first_feature=np.cumsum([0, *(stream.shape[2] for stream in means)]),
        gaussians=rows,
        mask=np.int32((1 << (rows - 1).bit_length()) - 1),
        ceiling=np.float32(sum(ceilings) - len(means) * np.log(_WEIGHT_SCALE)),
        weights=_aligned(table),
        first_place=first_place,
        first_state=first_state,
        states=states,
    )


def _cost_blocks(means: Float32, variances: Float32, ceiling: float) -> Float32:
    """One stream's terms, with a row for each group of codebooks."""
    books, gaussians, size = means.shape
    order = [2 * size, *(place for feature in range(size) for place in (size + feature, feature))]
    terms = np.zeros((books + -books % LANES, gaussians + -gaussians % ROWS, len(order)), np.float32)
    terms[:, :, 0] = _NEVER
    terms[:books, :gaussians] = -density_terms(means, variances)[:, :, order]
    terms[:, :, 0] += ceiling
    groups = len(terms) // LANES
    return terms.reshape(groups, LANES, -1, ROWS, len(order)).transpose(0, 2, 4, 3, 1).reshape(groups, -1)


def _aligned(parts: list[NDArray[Any]]) -> NDArray[Any]:
    """Joined in an array that begins a cache line, so that no vector lies across two."""
    size = sum(map(len, parts))
    spare = np.empty(size + _CACHE_LINE, parts[0].dtype)
    return np.concatenate(parts, out=spare[-spare.ctypes.data % _CACHE_LINE // spare.itemsize :][:size])


@fast_kernel
def _score_tile(features: Float32, books: Codebooks, tile: _Tile, product: Float32, scores: Float32) -> None:
    frames = len(features)
    streams = len(books.first_feature) - 1
    term = 0
    for book in range(len(books.first_state) - 1):
        if book % LANES == 0:
            term = _find_best(features, books, term, tile)
            _find_shares(streams * frames, books.mask, tile)
        for frame in range(frames):
            level = _mix(books, book, tile, frame, frames, product)
            for place in range(books.first_place[book + 1] - books.first_place[book]):
                product[place] = vector_log(product[place]) + level
            _hand_out(books, book, product, scores[frame])


@step
def _hand_out(books: Codebooks, book: int, own: Float32, scores: Float32) -> None:
    """Copy a codebook's scores to their columns, a strip at a time where those are consecutive."""
    first = books.first_state[book]
    size = books.first_state[book + 1] - first
    done = 0
    while done < size:
        place = min(done, size - STRIP)  # The last strip may overlap the one before.
        column = books.states[np.uint64(first + max(place, 0))]
        if place >= 0 and books.states[np.uint64(first + place + STRIP - 1)] < column + STRIP:
            store(scores, column, load_strip(own, place))
            done = place + STRIP
        else:
            scores[books.states[np.uint64(first + done)]] = own[np.uint64(done)]
            done += 1


@step
def _find_best(features: Float32, books: Codebooks, term: int, tile: _Tile) -> int:
    """Fill `tile.costs` for the group whose terms begin here. Return where the next group's do."""
    frames = len(features)
    streams = len(books.first_feature) - 1
    for place in range(streams * frames * BLOCK):
        tile.costs[place] = np.inf
    for stream in range(streams):
        first = np.uint64(books.first_feature[stream])
        end = np.uint64(books.first_feature[stream + 1])
        for row in range(0, books.gaussians, ROWS):
            power = term
            for frame in range(frames):
                costs = load_block(books.terms, term)
                power = term + BLOCK
                for feature in range(first, end):
                    value = features[frame, feature]
                    costs = add_scaled(costs, value, load_block(books.terms, power))
                    costs = add_scaled(costs, value * value, load_block(books.terms, power + BLOCK))
                    power += 2 * BLOCK
                place = (stream * frames + frame) * BLOCK
                store(tile.costs, place, keep_least(load_block(tile.costs, place), costs, row, books.mask))
            term = power
    return term


@step
def _cost_of(key: Any, mask: np.int32) -> np.float32:
    return np.int32(key & ~mask).view(np.float32)


@step
def _find_shares(blocks: int, mask: np.int32, tile: _Tile) -> None:
    for block in range(blocks):
        for place in range(BLOCK):
            best = _cost_of(tile.keys[np.uint64(block * BLOCK + place % LANES)], mask)
            tile.shares[np.uint64(block * BLOCK + place)] = best
    for place in range(blocks * BLOCK):
        tile.shares[place] = vector_exp(tile.shares[place] - _cost_of(tile.keys[place], mask))


@step
def _mix(books: Codebooks, book: int, tile: _Tile, frame: int, frames: int, product: Float32) -> np.float32:
    """Set `product` to each state's likelihood, divided by a common factor. Return that factor's log."""
    streams = len(books.first_feature) - 1
    width = books.first_place[book + 1] - books.first_place[book]
    level = books.ceiling
    for stream in range(streams):
        best = (stream * frames + frame) * BLOCK + book % LANES
        level -= _cost_of(tile.keys[best], books.mask)
        weights = (books.first_place[book] * streams + stream * width) * books.gaussians
        for state in range(0, width, STRIP):
            total = _weights_of(books, tile, best, weights + state, width)  # Its share is 1.
            for rank in range(1, ROWS):
                place = best + rank * LANES
                own = _weights_of(books, tile, place, weights + state, width)
                total = add_scaled(total, tile.shares[np.uint64(place)], own)
            store(product, state, multiply(total, load_strip(product, state)) if stream else total)
    return level


@step
def _weights_of(books: Codebooks, tile: _Tile, place: int, first: int, width: int) -> Any:
    gaussian = min(tile.keys[np.uint64(place)] & books.mask, books.gaussians - 1)
    return load_halves(books.weights, first + gaussian * width >> 1)
