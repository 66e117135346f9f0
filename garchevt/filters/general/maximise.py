"""Newton's method from each of a window's starts in turn, with a window in every lane.

A lane takes the next window as soon as it is done. All of a window's starts run in its own lane,
one after another, so that what one drops because of another is the same in any company.
"""

import functools
import math
import threading

import numpy as np

from garchevt.arrays import Floats
from garchevt.compiled.jit import kernel
from garchevt.filters.general.lanes import BACKCASTS, Lanes, load_window, run_lanes
from garchevt.filters.general.likelihood import derivatives_loop, has_kinks
from garchevt.filters.general.maxima import Maxima
from garchevt.filters.general.stages import Stage
from garchevt.filters.general.steps import Rules, Searches, advance, begin
from garchevt.filters.general.windows import Windows
from garchevt.filters.specification import Specification


@kernel
def _maximise(
    lanes: Lanes, s: Searches, windows: Windows, starts: Floats, found: Maxima, rules: Rules
) -> None:
    waiting, busy = 0, 1
    while busy:
        busy = 0
        for lane in range(lanes.count):
            if lanes.days[lane] and not advance(s, lane, lanes.results[lane], found, rules):
                lanes.days[lane] *= begin(s, lane, starts, found, rules)
            while not lanes.days[lane] and waiting < len(starts):
                s.window[lane], s.start[lane], s.best[lane], s.latest[lane] = waiting, -1, 0, 0
                if begin(s, lane, starts, found, rules):
                    load_window(lanes, lane, windows, waiting, windows.spans[waiting, 1])
                waiting += 1
            for i in range(rules.newton.size):
                lanes.table[(BACKCASTS + i) * lanes.count + lane] = s.trial[lane, i]
            busy += lanes.days[lane] > 0
        lanes.passes += busy > 0
        lanes.busy_passes += busy
        run_lanes(lanes)


@functools.lru_cache(256)
def _memory(specification: Specification, stage: Stage, thread: int) -> tuple[Searches, Rules]:
    """Give a thread's own, which it uses again and again."""
    rules = Rules()
    rules.newton.constrain(specification.bounds)
    rules.noise, most_steps = (1e-10, 300) if stage.bits == 64 else (5e-4, 60)
    rules.last_gain, rules.most_steps = stage.last_gain, most_steps if stage.along < 0 else 8
    rules.moving = sum(2**at for at in range(rules.newton.size) if at not in stage.held)
    rules.kinked = (2 ** len(specification.mean.parameters) - 1) * has_kinks(specification)
    rules.patience, rules.damping, rules.along = stage.patience, stage.damping, stage.along
    # Scoring predicts too little along a ridge.
    rules.alike, rules.grace = stage.alike, 1.0 if stage.order == 1 else 0.0
    return Searches(), rules


def maximise(
    specification: Specification,
    windows: Windows,
    starts: Floats,
    stage: Stage,
    known: Maxima | None = None,
) -> Maxima:
    """Search from an array of (window, start, coordinate), but for starts that begin with infinity.

    A maximum of each window that is `known` comes first in the result.
    """
    if known:
        starts = np.hstack([np.full((len(starts), 1, starts.shape[2]), math.inf), starts])
    shape = starts.shape[:2]
    found = Maxima(starts.copy(), np.full(shape, math.inf), np.zeros(shape, bool))
    for whole, own in zip(found, known or (), strict=False):
        whole[:, 0] = own
    if not np.isinf(starts[..., 0]).all():
        loop = derivatives_loop(specification, stage.bits, stage.held, stage.order)
        searches, rules = _memory(specification, stage, threading.get_ident())
        lanes = Lanes(loop, int(np.diff(windows.spans).max()), 1 + bool(len(windows.proxy)))
        _maximise(lanes, searches, windows, np.ascontiguousarray(starts), found, rules)
    return found
