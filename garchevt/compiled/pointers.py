"""An array as a compiled loop takes it, where it is not part of a workspace."""

from typing import Any

from numba import types
from numba.extending import intrinsic


@intrinsic
def start_of(_: Any, array: Any) -> Any:
    """Give a pointer to an array's first value."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_array(array)(context, builder, args[0]).data

    return types.CPointer(array.dtype)(array), generate
