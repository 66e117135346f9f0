"""The members' results on some windows, averaged; and paths that go on from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from garchevt.arrays import Floats, Ints
from garchevt.filters.blend.fitting import Member
from garchevt.filters.blend.members import MEAN
from garchevt.filters.general.windows import CENTRE, PROXY_SCALE, SCALE, Windows
from garchevt.filters.parts import Named, Parameters
from garchevt.filters.paths import ProxyRatios


@dataclass(frozen=True)
class Blended:
    """Fitted members, on windows of the days with a move. One that failed is left out."""

    windows: Windows
    members: dict[str, Member]

    @cached_property
    def sound(self) -> NDArray[np.bool_]:
        """Which (member, window) count."""
        return np.array([member.status == 0 for member in self.members.values()])

    @property
    def status(self) -> Ints:
        """Ok if any member is, and otherwise the first one's."""
        return np.where(self.sound.any(axis=0), 0, next(iter(self.members.values())).status)

    def _average(self, arrays: list[Floats]) -> Floats:
        total = np.zeros_like(arrays[0])
        for sound, array in zip(self.sound, arrays, strict=True):
            np.add(total.T, array.T, out=total.T, where=sound)
        total.T[:] /= np.maximum(self.sound.sum(axis=0), 1)
        return total

    @cached_property
    def sigma(self) -> Floats:
        """The volatility of each (window, move), for the scaled returns."""
        return self._average([x.recursion.sigma for x in self.members.values()])

    def in_own_units(self) -> tuple[Floats, Floats]:
        """Give the mean and the volatility of each (window, move)."""
        centre, scale = (self.windows.facts[:, [at]] for at in (CENTRE, SCALE))
        return centre + scale * self._last.recursion.mean, scale * self.sigma

    @property
    def _last(self) -> Member:
        """The member whose mean is the one used, whichever others failed."""
        return [*self.members.values()][-1]

    @property
    def loglikelihood(self) -> Floats:
        """The members' mean, over the days with a move."""
        own = self._average([x.recursion.negative_loglikelihood for x in self.members.values()])
        counts = np.diff(self.windows.spans)[:, 0]
        return np.asarray(-own - counts * np.log(self.windows.facts[:, SCALE]))

    def parameters(self) -> Named:
        """Give the mean's, and then each member's under its name; 0 if it is left out."""
        units, found = self.windows.facts[:, [CENTRE, SCALE]].T, dict.fromkeys(MEAN.parameters)
        for (name, member), sound in zip(self.members.items(), self.sound, strict=True):
            own = member.specification.transformed(member.parameters, *units)
            found |= {key: own.pop(key) for key in MEAN.parameters}
            found |= {f"{name}_{key}": np.where(sound, x, 0.0) for key, x in own.items()}
        return found

    def simulate(
        self, row: int, move: int, probability: float, residuals: Floats, innovations: Floats
    ) -> Floats:
        """Give daily returns along each row of innovations, of which 0 is a day without a move.

        `residuals` are those of the window's moves.
        """

        def at_row(member: Member) -> Parameters:
            return Parameters(**{name: x[row] for name, x in member.parameters.items()})

        facts, (first, stop) = self.windows.facts[row], self.windows.spans[row]
        used = [x for x, sound in zip(self.members.values(), self.sound, strict=True) if sound[row]]
        filters = [(x.specification.volatility, at_row(x)) for x in used]
        states = [tuple(x.recursion.states[:, row, move]) for x in used]
        mean, ratios = self._last.recursion.mean[row, move], None
        if len(self.windows.proxy):
            proxy = self.windows.proxy[first:stop] / facts[PROXY_SCALE]
            ratios = ProxyRatios(residuals, proxy / self.sigma[row, : stop - first])
        drift, returns = facts[CENTRE] / facts[SCALE], np.empty(innovations.shape[::-1])
        for ahead, z in enumerate(np.ascontiguousarray(innovations.T)):
            each = (np.sqrt(own.variance(s)) for (own, _), s in zip(filters, states, strict=True))
            sigma, moved = sum(each) / len(used), z != 0
            returns[ahead] = probability * (drift + mean) + np.sqrt(probability) * sigma * z
            e, x = returns[ahead] - drift - mean, sigma * ratios.of(z) if ratios else None
            mean = np.where(moved, MEAN.predict(at_row(self._last), mean + e), mean)
            states = [
                tuple(np.where(moved, *pair) for pair in zip(own.step(p, s, e, x), s, strict=True))
                for (own, p), s in zip(filters, states, strict=True)
            ]
        return np.asarray(facts[SCALE] * returns.T)
