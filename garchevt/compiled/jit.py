"""The compiler settings, in one place."""

from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba.extending import register_jitable

from garchevt.compiled.cache import cache_for
from garchevt.errors import SettingError

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: the source fixes the order of every sum, and NaN and infinity survive.
# No numba runtime: kernels cannot allocate, so threads share no reference counts.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def jitted(function: Function) -> Function:
    """Let kernels call `function`, or pass it to one another as an argument."""
    return cast(Function, register_jitable(**OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Like `jitted`, for the small pieces of a hot loop."""
    return cast(Function, register_jitable(forceinline=True, **OPTIONS)(function))


def _refuse_to_interpret(*_: Any, **__: Any) -> NoReturn:
    raise SettingError(
        "NUMBA_DISABLE_JIT is set, but garchevt's kernels run only when compiled. Unset it."
    )


def kernel(function: Function, *uses: str) -> Function:
    """Compile `function` on its first call from Python; it runs without the GIL.

    `uses` names any modules that its code comes from, beyond those that its own imports.
    """
    if numba.config.DISABLE_JIT:
        return cast(Function, _refuse_to_interpret)
    compiled = numba.njit(nogil=True, **OPTIONS)(function)
    compiled._cache = cache_for(function, (function.__module__, *uses))
    return cast(Function, compiled)
