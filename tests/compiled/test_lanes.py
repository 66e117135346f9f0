import numba
import numpy as np

from garchevt.compiled import lanes
from garchevt.compiled.workspace import Workspace, field


class Bench(Workspace):
    factor = field(float)
    source = field(float, None, 4)
    target = field(float, 16, 4)
    singles = field(np.float32, 3, 8)


def bench():
    space = Bench(3)
    space.factor = 2.5
    space.source[:] = np.random.default_rng(0).normal(size=(3, 4))
    return space


def test_arithmetic_broadcasts_like_numpy():
    @numba.njit
    def run(space):
        row = lanes.load(space.source, 2)
        block = lanes.load_like(space.source, 0, lanes.stack(0.0, 0.0, 0.0))
        lanes.store(space.target, 0, (block * row - space.factor) / row + 1)
        lanes.store(space.target, 3, lanes.if_less(block, 0.0, row, lanes.fma(block, 2.0, row)))
        lanes.store(space.target, 6, lanes.triangle_rows(block) * lanes.triangle_columns(block))
        lanes.store(space.target, 12, lanes.stack(lanes.shift_up(row, 7), lanes.shift_down(row, 8)))
        space.factor = space.source[1, 3]
        return lanes.totals(block), lanes.lane_values(row)

    space = bench()
    totals, values = run(space)
    block, row = space.source, space.source[2]
    np.testing.assert_array_equal(space.target[:3], (block * row - 2.5) / row + 1)
    np.testing.assert_array_equal(space.target[3:6], np.where(block < 0, row, 2 * block + row))
    rows, columns = np.tril_indices(3)
    np.testing.assert_array_equal(space.target[6:12], block[rows] * block[columns])
    np.testing.assert_array_equal(space.target[12:14], [[7, *row[:3]], [*row[1:], 8]])
    np.testing.assert_allclose(totals, block.sum(axis=1))
    assert values == tuple(row)
    assert space.factor == block[1, 3]


def test_mantissa_and_exponent_match_frexp_in_both_precisions():
    @numba.njit
    def split(space):
        x, y = lanes.load(space.source, 0), lanes.load(space.singles, 0)
        lanes.store(space.target, 0, lanes.stack(lanes.mantissa(x), lanes.exponent(x)))
        lanes.store(space.singles, 1, lanes.stack(lanes.mantissa(y), lanes.exponent(y)))

    space = bench()
    space.source[0], space.singles[0] = [1e-300, 1, 3, 1e300], np.geomspace(1e-30, 1e30, 8)
    split(space)
    for x, parts in ((space.source[0], space.target[:2]), (space.singles[0], space.singles[1:])):
        half, power = np.frexp(x)
        np.testing.assert_array_equal(parts, [2 * half, power - 1])
