"""The mean of several models' VaR and ES, as a model."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from garchevt.checks import as_choice
from garchevt.errors import SettingError
from garchevt.model import Model, OwnModel, as_model, definition_of, levels_of

COMBINATION = "combination"
EQUAL, SCORE = "equal", "score"
SCORED_DAYS = 250


@dataclass(frozen=True, kw_only=True)
class Combination(OwnModel):
    """`combine` makes one."""

    members: tuple[Model, ...] = field(repr=False)
    weights: str = field(repr=False)

    @property
    def _members(self) -> tuple[Model, ...]:
        return self.members

    @property
    def _days_scored(self) -> int:
        return SCORED_DAYS if self.weights == SCORE else 0

    @property
    def _definition(self) -> str:
        return repr((self.weights, [(str(x), definition_of(x)) for x in self.members]))

    @property
    def _levels(self) -> set[float] | None:
        limited = [levels for levels in map(levels_of, self.members) if levels is not None]
        return set.intersection(*limited) if limited else None


def combine(
    models: Iterable[str | Model], weights: str = EQUAL, *, name: str | None = None
) -> Combination:
    """Make a model whose VaR and ES are the means of some others'.

    Parameters
    ----------
    models
        Two or more, of any kind but a combination. A day's status is the first of theirs that is
        not ``ok``.
    weights
        ``"equal"``; or ``"score"``, to favour those whose own one-day forecasts had a lower FZ0
        over the last 250 days. Forecasts then gain a column of each member's weight.
    name
        What tables and the record call it. By default it lists the members.

    Examples
    --------
    >>> both = ge.combine(["gjr-t-evt", "ewma"])
    >>> str(both)
    'mean(gjr-t-evt, ewma)'
    """
    members = tuple(map(as_model, [models] if isinstance(models, str | Model) else models))
    names = [str(member) for member in members]
    if len(members) < 2 or len(set(names)) < len(names):
        raise SettingError("Give two or more models to combine, each with a name of its own.")
    if any(isinstance(member, Combination) for member in members):
        raise SettingError("A combination cannot be a member of another. List all the members.")
    kind = "mean" if as_choice(weights, "weights", (EQUAL, SCORE)) == EQUAL else "weighted"
    name = f"{kind}({', '.join(names)})" if name is None else name
    return Combination(name, _own_parts=(COMBINATION, "", None), members=members, weights=weights)
