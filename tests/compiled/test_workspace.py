import numba
import numpy as np

from garchevt.compiled.workspace import Workspace, field, part


class Inner(Workspace):
    count = field(int)
    singles = field(np.float32, None)


class Bench(Workspace):
    factor = field(float)
    source = field(float, None, 4)
    inner = part(Inner)
    target = field(float, 3, 4)


def test_python_and_kernels_see_the_same_fields():
    @numba.njit
    def run(space):
        for row in range(3):
            for column in range(4):
                space.target[row, column] = space.factor * space.source[row + 2][column]
        space.inner.singles[4], space.inner.count = space.source[4, 3], space.inner.count + 1

    space = Bench(5)
    space.factor, space.inner.count = 2.5, 6
    space.source[:] = source = np.arange(20.0).reshape(5, 4)
    run(space)
    np.testing.assert_array_equal(space.target, 2.5 * source[2:])
    np.testing.assert_array_equal(space.source, source)
    assert (space.inner.count, space.inner.singles.tolist()) == (7, [0, 0, 0, 0, 19])
    assert space.source.ctypes.data % 64 == space.target.ctypes.data % 64 == 0
