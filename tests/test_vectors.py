import numba
import numpy as np

from wfst.vectors import BLOCK, LANES, STRIP, as_halves, keep_least, load_block, load_halves, store


@numba.njit
def least(costs, kept):
    for first in range(0, len(costs), BLOCK):
        store(kept, 0, keep_least(load_block(kept, 0), load_block(costs, first), first // LANES, 63))


def test_the_sorting_network_keeps_each_lanes_least_eight_with_their_rows():
    random = np.random.default_rng(0)
    for _ in range(300):
        costs = random.permuted(np.arange(1, 41, dtype=np.float32).repeat(LANES).reshape(40, LANES), axis=0)
        kept = np.full(BLOCK, np.inf, np.float32)
        least(costs.ravel(), kept)
        np.testing.assert_array_equal(kept.view(np.int32).reshape(8, LANES) & 63, costs.argsort(axis=0)[:8])


def test_halves_come_back_in_order_and_nearly_equal():
    values = np.exp(np.random.default_rng(1).uniform(-9, 9, STRIP)).astype(np.float32)
    loaded = np.empty_like(values)
    numba.njit(lambda halves, out: store(out, 0, load_halves(halves, 0)))(as_halves(values), loaded)
    np.testing.assert_allclose(loaded, values, rtol=0.004)
