"""Who drives a book's risk, by the model's own account.

A model of the covariance gives each part its covariance with the book, over the book's variance.
That is Euler's allocation of the volatility; those of VaR and ES would rest on a few days, and jump
about. A model that is made of the worst days gives it its share of the loss on them, and a
simulation its share on the worst paths.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from garchevt.arrays import Floats, Ints
from garchevt.books.filter import BookFiltered
from garchevt.books.subject import BookSubject
from garchevt.books.valuation import Exposure
from garchevt.books.windows import BookWindows, Refit, book_inputs, has_proxy
from garchevt.engine.job import Job, join
from garchevt.engine.settings import Settings, main_level
from garchevt.model import RIVALS, Model, has_distribution, members_of, needs_proxy
from garchevt.predictive import Predictive
from garchevt.status import Status

NO_GROUP = "(no group)"
_MEASURES = ("var", "es")
_BY_COVARIANCE = ("normal", "ewma")  # of the models with no fitted filter
# How many parts are closed by a real refit: so many assets' worth, at one day and beyond it.
_ASSETS_REFITTED, _ASSETS_SIMULATED, _FEWEST_REFITTED = 10_000, 400, 5
_VALUES_AT_ONCE = 2**20


def _as_refit(exposure: Exposure, window: int) -> Refit:
    return Refit([exposure], exposure.day - window, exposure.day)


def _tail_weights(losses: Floats, levels: Sequence[float]) -> Floats:
    """Give (level, scenario): the weights that average the losses to their ES."""
    ranks = np.argsort(np.argsort(-losses, kind="stable"))
    sizes = len(losses) * (1 - np.array(levels))[:, None]
    return np.asarray(np.clip(sizes - ranks, 0, 1) / sizes)


def _returns_on_worst_paths(
    predictive: Predictive, filtered: BookFiltered, settings: Settings
) -> Floats:
    """Give (level, asset): the mean return over the paths beyond VaR."""
    simulation = (0, settings.horizon, settings.paths or 0, settings.seed)
    kept = predictive.kept_paths(*simulation)
    weights = _tail_weights(kept.losses, settings.levels)
    is_in_tail = weights.any(axis=0)
    compounding, assets = filtered.fit.compounding(0, 0), len(filtered.fit.samples[0].basket.rows)
    means, done = np.zeros((len(weights), assets)), 0
    for innovations in predictive.innovations(*simulation):
        places = kept.places - done
        in_tail = np.flatnonzero(is_in_tail & (places >= 0) & (places < len(innovations)))
        totals = filtered.paths(0, 0, innovations).sum(axis=1)
        for ranks in np.array_split(in_tail, 1 + len(in_tail) * assets // _VALUES_AT_ONCE):
            paths = places[ranks]
            returns = compounding.asset_returns(totals[paths], innovations[paths])
            means += np.einsum("lp,pi->li", weights[:, ranks], returns)
        done += len(innovations)
    return means


@np.errstate(all="ignore")
def _marginal_shares(subject: BookSubject, settings: Settings) -> Floats:
    """Give (level, asset): the share of the book's risk that one unit of money carries."""
    exposure = subject.latest
    levels, (model,) = np.array(settings.levels), settings.models
    amounts = np.array([*exposure.net_amounts.values()])
    (inputs,) = book_inputs([_as_refit(exposure, settings.window)], settings, subject)
    if len(members := members_of(model)) > 1:
        each = [replace(settings, models=(member,)) for member in members]
        sizes = [Job(inputs, own).run()[0].days["var"][0, :, None] for own in each]
        shares = (
            size * _marginal_shares(subject, own) for size, own in zip(sizes, each, strict=True)
        )
        return np.asarray(sum(shares) / sum(sizes))
    if not has_distribution(model):  # whose VaR is shared out as the losses beyond it are
        model = Model("hs")
    (predictive,) = inputs.windows().predict([model], settings.sign, levels, settings.engine)
    assert isinstance(predictive, Predictive)
    filtered = predictive.filtered
    assert isinstance(filtered, BookFiltered)
    assert isinstance(inputs.prices, BookWindows)
    if filtered.status[0] == Status.NO_VARIANCE:
        return np.zeros((len(levels), len(amounts)))
    is_historical = model.name in RIVALS and model.name not in _BY_COVARIANCE
    if settings.horizon > 1 and settings.paths:
        in_tail = _returns_on_worst_paths(predictive, filtered, settings)
    elif is_historical or filtered.status[0] != Status.OK:
        returns = filtered.fit.samples[0].returns(
            inputs.prices.panel, inputs.prices.baskets[0].stop
        )
        weights = _tail_weights(-np.einsum("ti,i->t", returns, amounts), settings.levels)
        in_tail = np.einsum("lt,ti->li", weights, returns)
    else:
        return np.tile(filtered.fit.scenarios(0, 0).betas(amounts), (len(levels), 1))
    return np.asarray(in_tail / np.einsum("li,i->l", in_tail, amounts)[:, None])


def _risks(subject: BookSubject, exposures: Sequence[Exposure], settings: Settings) -> Floats:
    """Forecast each as a book of its own. Give (measure, book, level); NaN if it cannot be."""
    risks = np.full((len(_MEASURES), len(exposures), len(settings.levels)), np.nan)
    places = []
    for place, exposure in enumerate(exposures):
        if not exposure.holdings:
            risks[:, place] = 0.0
        elif not needs_proxy(settings.models[0]) or has_proxy(exposure):
            places.append(place)
    if places:
        refits = (_as_refit(exposures[place], settings.window) for place in places)
        jobs = (Job(inputs, settings) for inputs in book_inputs(refits, settings, subject))
        forecasts = join([job.run()[0] for job in jobs])
        risks[:, places] = [forecasts.days[name] for name in _MEASURES]
    return risks


def _shared_out(
    subject: BookSubject, parts: Sequence[Ints], settings: Settings, totals: pd.DataFrame
) -> dict[str, Floats]:
    """Give columns of (part, level). Each part is the places of some positions."""
    exposure = subject.latest
    columns = {asset: column for column, asset in enumerate(exposure.net_amounts)}
    marginal = _marginal_shares(subject, settings)[:, [columns[x] for x in exposure.assets]]
    shares = np.array([(marginal[:, x] * exposure.amounts[x]).sum(axis=1) for x in parts])
    shares = shares.reshape(len(parts), len(totals))
    book = totals[list(_MEASURES)].to_numpy().T[:, None]
    contribution = shares * book
    alone = _risks(subject, [exposure.some(part) for part in parts], settings)

    budget = _ASSETS_SIMULATED if settings.paths else _ASSETS_REFITTED
    count = max(budget // max(len(columns), 1), _FEWEST_REFITTED)
    level = settings.levels.index(main_level(settings.levels))
    refitted = np.argsort(-np.nan_to_num(alone[0, :, level], nan=np.inf), kind="stable")[:count]
    everything = np.arange(len(exposure.holdings))
    remainders = [exposure.some(np.delete(everything, parts[place])) for place in refitted]
    if_closed, is_estimated = -contribution, np.ones(shares.shape, bool)
    if_closed[:, refitted], is_estimated[refitted] = (
        _risks(subject, remainders, settings) - book,
        False,
    )

    figures = {
        "contribution": contribution,
        "alone": alone,
        "diversification": alone - contribution,
        "if_closed": if_closed,
    }
    named = {
        f"{measure}_{name}": values[row]
        for name, values in figures.items()
        for row, measure in enumerate(_MEASURES)
    }
    return {"share": shares, **named, "if_closed_estimated": is_estimated}


@np.errstate(all="ignore")
def contributions(
    subject: BookSubject, settings: Settings, totals: pd.DataFrame, by_group: bool
) -> pd.DataFrame:
    """Share out one model's forecast, `totals`, in a row for each part and level."""
    exposure = subject.latest
    labels = pd.DataFrame(
        [(x.label, x.group) for x in exposure.holdings], columns=["series", "group"]
    )
    if by_group:
        groups = labels["group"].replace("", NO_GROUP)
        labels = pd.DataFrame({"group": sorted(set(groups))})
        parts = [np.flatnonzero(groups == name) for name in labels["group"]]
    else:
        parts = [np.array([place]) for place in range(len(labels))]
    labels["amount"] = np.array([exposure.amounts[part].sum() for part in parts], float)
    columns = _shared_out(subject, parts, replace(settings, interval=None), totals)
    table = labels.loc[labels.index.repeat(len(totals))].reset_index(drop=True)
    table["level"] = np.tile(totals["level"], len(labels))
    is_estimated = columns.pop("if_closed_estimated").ravel()
    table = table.assign(**{name: values.ravel() for name, values in columns.items()})
    return table.assign(status=totals["status"].iloc[0], if_closed_estimated=is_estimated)
