"""Vectors of float32 for kernels, which stay in the processor's registers.

Numba vectorises only an innermost loop, and keeps its sums in memory. These are LLVM's own vectors, so
they suit any processor. Arrays are flat, and no index is checked.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from wfst.arrays import Float32, UInt32

LANES = 8
ROWS = 8
BLOCK = ROWS * LANES
STRIP = 32

# Batcher's sorting network for eight, and the network that sorts eight which first rise and then fall.
_SORT = "01 23 45 67 02 13 46 57 12 56 04 15 26 37 24 35 12 34 56"
_BITONIC = "04 15 26 37 02 13 46 57 01 23 45 67"


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, size: int) -> None:
        super().__init__(f"vector{size}")
        self.size = size


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.FloatType(), kind.size))


register_model(_VectorType)(_VectorModel)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())


def _pick(builder: Any, first: Any, second: Any, places: Any) -> Any:
    chosen = list(places)
    return builder.shuffle_vector(first, second, ir.VectorType(cgutils.int32_t, len(chosen))(chosen))


def _repeated(builder: Any, scalar: Any, size: int) -> Any:
    one = builder.insert_element(ir.VectorType(scalar.type, size)(None), scalar, cgutils.int32_t(0))
    return _pick(builder, one, one, [0] * size)


def _loader(size: int) -> Callable[[Any, Any], Any]:
    def load(typing: Any, array: Any, first: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            vector = context.get_value_type(signature.return_type)
            return builder.load(_address(context, builder, signature, arguments, vector), align=4)

        return _VectorType(size)(array, types.intp), generate

    return intrinsic(load)  # type: ignore[no-any-return]


def _load_halves(typing: Any, array: Any, first: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = ir.VectorType(cgutils.int32_t, STRIP // 2)
        both = builder.load(_address(context, builder, signature, arguments, pairs), align=4)
        low = builder.shl(both, pairs([16] * pairs.count))
        return builder.bitcast(_pick(builder, low, both, range(STRIP)), ir.VectorType(ir.FloatType(), STRIP))

    return _VectorType(STRIP)(array, types.intp), generate


def as_halves(strips: Float32) -> UInt32:
    """Positive strips in half the room, as bfloat16, for `load_halves`. A value is off by at most 0.4%."""
    rounded = strips.view(np.uint32).reshape(-1, 2, STRIP // 2) + np.uint32(1 << 15)
    low = rounded[:, 0] >> 16
    # The high half is read with the low one as its last digits, so it is rounded with those in place.
    return np.ravel((rounded[:, 1] - low) >> 16 << 16 | low)


def _store(typing: Any, array: Any, first: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, arguments[2].type)
        builder.store(arguments[2], address, align=4)

    return types.void(array, types.intp, vector), generate


def _multiply(typing: Any, vector: Any, other: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fmul(*arguments)

    return vector(vector, vector), generate


def _add_scaled(typing: Any, total: Any, factor: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(_repeated(builder, arguments[1], total.size), arguments[2], flags=["contract"])
        return builder.fadd(arguments[0], product, flags=["contract"])

    return total(total, types.float32, total), generate


def _keep_least(typing: Any, kept: Any, block: Any, first_row: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integers = ir.VectorType(cgutils.int32_t, BLOCK)  # Positive floats have the order of their bits.
        old, new = (builder.bitcast(each, integers) for each in arguments[:2])
        numbers = builder.add(
            _repeated(builder, arguments[2], BLOCK), integers([place // LANES for place in range(BLOCK)])
        )
        new = builder.or_(builder.and_(new, builder.not_(_repeated(builder, arguments[3], BLOCK))), numbers)
        rising = _sorted(builder, _rows(builder, new), _SORT)
        pairs = zip(_rows(builder, old), reversed(rising), strict=True)
        rows = _sorted(builder, [_in_order(builder, *pair)[0] for pair in pairs], _BITONIC)
        while len(rows) > 1:
            both = range(2 * rows[0].type.count)
            rows = [_pick(builder, rows[row], rows[row + 1], both) for row in range(0, len(rows), 2)]
        return builder.bitcast(rows[0], arguments[0].type)

    return kept(kept, kept, types.int32, types.int32), generate


def _rows(builder: Any, block: Any) -> list[Any]:
    return [_pick(builder, block, block, range(first, first + LANES)) for first in range(0, BLOCK, LANES)]


def _in_order(builder: Any, one: Any, other: Any) -> tuple[Any, Any]:
    is_less = builder.icmp_signed("<", one, other)
    return builder.select(is_less, one, other), builder.select(is_less, other, one)


def _sorted(builder: Any, rows: list[Any], network: str) -> list[Any]:
    for pair in network.split():
        low, high = map(int, pair)
        rows[low], rows[high] = _in_order(builder, rows[low], rows[high])
    return rows


# load_block(array, first) and load_strip(array, first) give BLOCK and STRIP items.
load_block = _loader(BLOCK)
load_strip = _loader(STRIP)
load_halves: Callable[[Any, Any], Any] = intrinsic(_load_halves)  # a strip, from `as_halves`
store: Callable[[Any, Any, Any], None] = intrinsic(_store)  # (array, first, vector)
multiply: Callable[[Any, Any], Any] = intrinsic(_multiply)
add_scaled: Callable[[Any, Any, Any], Any] = intrinsic(_add_scaled)  # (total, factor, vector)
# keep_least(kept, block, first_row, mask) gives, in each lane, the least ROWS positive values of two blocks,
# in order. `kept` is in order already. A value of `block` gets its row's number in the bits of `mask`.
keep_least: Callable[[Any, Any, Any, Any], Any] = intrinsic(_keep_least)
