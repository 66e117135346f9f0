"""The same filter results from arch, for an independent check of the compiled ones."""

import math
import warnings
from typing import Any

import numpy as np

from garchevt.compiled.jit import Floats
from garchevt.filters.filtered import Filtered, Schedule, fall_back_to_history, judge
from garchevt.status import Status

ASYMMETRY = {"garch": 0, "gjr": 1}  # arch's `o`
_NAMES = {"const": "Const", "ar": "y[1]", "omega": "omega", "alpha": "alpha[1]"}


def _fit_one(name: str, student: bool, window: Floats) -> Any:
    from arch import arch_model  # noqa: PLC0415  (takes seconds to import)

    model = arch_model(
        window,
        mean="ar",
        lags=1,
        o=ASYMMETRY[name],
        dist="t" if student else "normal",
        rescale=False,
    )
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # the status reports a failure
        return model.fit(disp="off", show_warning=False)


def fit_with_arch(name: str, student: bool, returns: Floats, schedule: Schedule) -> Filtered:
    """Fit each window from arch's default start, which may stop at a lower peak than ours."""
    names = _NAMES | ({"gamma": "gamma[1]"} if ASYMMETRY[name] else {}) | {"beta": "beta[1]"}
    names |= {"nu": "nu"} if student else {}
    refits, origin = len(schedule.stops), schedule.stops[0]
    out = Filtered(
        parameters={ours: np.full(refits, np.nan) for ours in names},
        loglikelihood=np.full(refits, np.nan),
        status=np.full(refits, Status.NO_VARIANCE.value),
        residuals=np.empty((refits, schedule.lengths.max())),
        counts=schedule.lengths - 1,
        mu=np.empty(schedule.ends[-1] - origin),
        sigma=np.empty(schedule.ends[-1] - origin),
    )
    for refit, (first, stop, end) in enumerate(zip(*schedule, strict=True)):
        window = returns[first:stop]
        if np.ptp(window[1:]) == 0 or np.ptp(window[:-1]) == 0:
            continue
        unit = 10.0 ** round(math.log10(window.std()))  # arch's optimiser needs a spread near 1
        fit = _fit_one(name, student, window / unit)
        p = {ours: float(fit.params[theirs]) for ours, theirs in names.items()}
        p["const"], p["omega"] = p["const"] * unit, p["omega"] * unit**2
        for ours, value in p.items():
            out.parameters[ours][refit] = value
        variance = (fit.conditional_volatility[1:] * unit) ** 2
        out.loglikelihood[refit] = fit.loglikelihood - len(variance) * math.log(unit)
        out.residuals[refit, : len(variance)] = fit.std_resid[1:]
        out.status[refit] = judge(
            fit.convergence_flag == 0, p["ar"], p.get("nu", math.inf), variance.min() / window.var()
        )
        h = variance[-1]
        for day in range(stop, end):
            e = returns[day - 1] - p["const"] - p["ar"] * returns[day - 2]
            h = p["omega"] + (p["alpha"] + p.get("gamma", 0.0) * (e < 0)) * e * e + p["beta"] * h
            out.mu[day - origin] = p["const"] + p["ar"] * returns[day - 1]
            out.sigma[day - origin] = math.sqrt(max(h, 0.0))
    fall_back_to_history(out, returns, schedule)
    return out
