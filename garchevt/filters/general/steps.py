"""One lane's search: from the likelihood at its trial point to the next point to try."""

import math

from garchevt.arrays import Floats, Ints
from garchevt.compiled.jit import jitted
from garchevt.compiled.workspace import Workspace, field, part
from garchevt.filters.general.lanes import MOST_LANES
from garchevt.filters.general.maxima import Maxima
from garchevt.filters.newton import MOST_COORDINATES, Newton, move, newton_step

_LOWEST_VARIANCE = 1e-16
PROFILE_MARGIN = 4.0  # of log-likelihood
_SKIP_BELOW = 10.0  # this far below the best, a profile skips a point; at thrice that, two
_KINK_GAIN = 0.02  # a step that fails with no more than this to gain has met a kink


class Rules(Workspace):
    """A `Stage`, as every lane goes by it.

    Attributes
    ----------
    noise
        The rounding error of the likelihood.
    grace
        How far behind the best a search may seem to end, and yet go on.
    moving, kinked
        The bits of the coordinates that may move, and of those in which the likelihood has kinks.
    """

    last_gain: float = field(float)
    noise: float = field(float)
    most_steps: int = field(int)
    patience: float = field(float)
    alike: float = field(float)
    damping: float = field(float)
    grace: float = field(float)
    along: int = field(int)
    moving: int = field(int)
    kinked: int = field(int)
    newton: Newton = part(Newton)


class Searches(Workspace):
    """Each lane's search: the point that it has reached, and the step that it is trying."""

    window: Ints = field(int, MOST_LANES)
    start: Ints = field(int, MOST_LANES)
    steps: Ints = field(int, MOST_LANES)
    moving: Ints = field(int, MOST_LANES)
    best: Ints = field(int, MOST_LANES)
    latest: Ints = field(int, MOST_LANES)
    value: Floats = field(float, MOST_LANES)
    gain: Floats = field(float, MOST_LANES)
    step_length: Floats = field(float, MOST_LANES)
    theta: Floats = field(float, MOST_LANES, MOST_COORDINATES)
    step: Floats = field(float, MOST_LANES, MOST_COORDINATES)
    trial: Floats = field(float, MOST_LANES, MOST_COORDINATES)


@jitted
def _take_derivatives(results: Floats, newton: Newton) -> float:
    """Give the value just evaluated, or infinity if it or its derivatives are unsound."""
    at, total = 2 + newton.size, results[1]
    for i in range(newton.size):
        newton.gradient[i] = results[2 + i]
        for j in range(i + 1):
            newton.hessian[i, j] = newton.hessian[j, i] = results[at + j]
        at, total = at + i + 1, total + newton.gradient[i] + newton.hessian[i, i]
    return results[1] if results[0] > _LOWEST_VARIANCE and abs(total) < math.inf else math.inf


@jitted
def _nears_known(s: Searches, lane: int, expected: float, found: Maxima, rules: Rules) -> bool:
    """Tell whether the step in hand lands near a maximum of the same height that is known."""
    row = s.window[lane]
    for other in range(s.start[lane]):
        if abs(expected - found.negative_loglikelihood[row, other]) < rules.alike:
            distance = 0.0
            for i in range(rules.newton.size):
                distance += abs(s.theta[lane, i] + s.step[lane, i] - found.theta[row, other, i])
            if distance < 0.06:
                return True
    return False


@jitted
def _record(
    s: Searches, lane: int, value: float, converged: bool, found: Maxima, size: int
) -> None:
    row, start = s.window[lane], s.start[lane]
    s.latest[lane] = start
    for i in range(size):
        found.theta[row, start, i] = s.theta[lane, i]
    found.negative_loglikelihood[row, start], found.converged[row, start] = value, converged
    if value < found.negative_loglikelihood[row, s.best[lane]]:
        s.best[lane] = start


@jitted
def _retreat(s: Searches, lane: int, found: Maxima, rules: Rules) -> bool:
    """Shorten a step that failed, and tell whether the search goes on."""
    gain, newton = s.gain[lane], rules.newton
    if gain < _KINK_GAIN and s.moving[lane] & rules.kinked and s.step_length[lane] < 0.5:
        s.moving[lane] &= ~rules.kinked  # the rest can still converge
        s.step_length[lane], s.value[lane] = 0.0, math.inf
    elif s.step_length[lane] * gain < rules.noise or s.step_length[lane] < 1e-8:
        _record(s, lane, s.value[lane], gain < 100 * rules.last_gain, found, newton.size)
        return False
    s.step_length[lane] = 1.0 if s.step_length[lane] > 1 else 0.3 * s.step_length[lane]
    move(s.theta[lane], s.step[lane], s.step_length[lane], newton, s.trial[lane])
    return True


@jitted
def _cannot_win(
    s: Searches, lane: int, value: float, gain: float, damping: float, found: Maxima, rules: Rules
) -> bool:
    """Tell whether a search is ending well below the best, or on a maximum that is known.

    Near a maximum little more than the predicted gain is left. A damped step predicts less surely.
    """
    behind, sure = value - found.negative_loglikelihood[s.window[lane], s.best[lane]], damping == 0
    if gain < 0.3 and behind - rules.grace > (8 * gain + 0.05 if sure else 60 * gain + 2):
        return True
    if s.steps[lane] > 1 and behind > rules.patience * gain * (1 if sure else 4) + 1:
        return True
    return sure and gain < 1 and behind > 0 and _nears_known(s, lane, value - gain, found, rules)


@jitted
def advance(s: Searches, lane: int, results: Floats, found: Maxima, rules: Rules) -> bool:
    """Take in the likelihood at a lane's trial point, and tell whether there is another to try."""
    newton, theta, length = rules.newton, s.theta[lane], s.step_length[lane]
    value = _take_derivatives(results, newton)
    gained, predicted = s.value[lane] - value, min(length, 1.0) * s.gain[lane]
    s.steps[lane] += 1
    if not gained > 0.1 * predicted - rules.noise:
        return s.value[lane] < math.inf and _retreat(s, lane, found, rules)

    for i in range(newton.size):
        theta[i] = s.trial[lane, i]
    steps = s.steps[lane]
    least = rules.damping * (1.0 if steps == 1 else 0.2 if steps == 2 else 0.04 * (steps == 3))
    gain, damping = newton_step(theta, s.moving[lane], newton, least)
    for i in range(newton.size):
        s.step[lane, i] = newton.step[i]
    best = found.negative_loglikelihood[s.window[lane], s.best[lane]]
    # A Newton step squares the error, so the last needs no check. A damped step does not.
    converged = settled = gain < (rules.last_gain if damping == 0 else rules.last_gain / 100)
    if rules.along >= 0:  # a point of a profile that is far below the best can stay rough
        settled = gain < rules.last_gain or value - 3 * gain > best + PROFILE_MARGIN
    elif _cannot_win(s, lane, value, gain, damping, found, rules):
        return False
    if settled or not gain < math.inf or steps >= rules.most_steps:
        if settled and (damping == 0 or rules.along >= 0):
            move(theta, newton.step, 1.0, newton, theta)
            value -= gain
        _record(s, lane, value, converged, found, newton.size)
        return False
    # Steps that keep gaining more than was predicted are too timid.
    timid = math.inf > gained > 1.3 * length * s.gain[lane] and length >= 1
    s.value[lane], s.gain[lane] = value, gain
    s.step_length[lane] = min(2 * length, 4.0) if timid else 1.0
    move(theta, newton.step, s.step_length[lane], newton, s.trial[lane])
    return True


@jitted
def begin(s: Searches, lane: int, starts: Floats, found: Maxima, rules: Rules) -> bool:
    """Go to a lane's next start, if it has one.

    Its NaNs are taken from the best maximum so far; on a profile, from the last point that way,
    scaled to keep the long-run variance.
    """
    row, newton, values = s.window[lane], rules.newton, found.negative_loglikelihood
    for start in range(s.start[lane] + 1, starts.shape[1]):
        if not math.isinf(starts[row, start, 0]):
            source, factor = s.best[lane], 1.0
            if rules.along >= 0:
                beta, source = starts[row, start, rules.along], s.latest[lane]
                last = found.theta[row, source, rules.along]
                if beta <= found.theta[row, 0, rules.along] < last:  # it turns downwards
                    source, last = 0, found.theta[row, 0, rules.along]
                depth = values[row, source] - values[row, s.best[lane]]
                if start - source <= (depth > _SKIP_BELOW) + (depth > 3 * _SKIP_BELOW):
                    continue
                factor = (1 - beta) / max(1 - last, 5e-4)
            for i in range(newton.size):
                given = starts[row, start, i]
                taken = found.theta[row, source, i] * (factor if rules.moving >> i & 1 else 1.0)
                s.theta[lane, i] = taken if math.isnan(given) else given
            move(s.theta[lane], s.theta[lane], 0.0, newton, s.trial[lane])  # into bounds
            s.start[lane], s.steps[lane], s.moving[lane] = start, 0, rules.moving
            s.value[lane], s.gain[lane], s.step_length[lane] = math.inf, 0.0, 0.0
            return True
    return False
