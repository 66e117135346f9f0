"""The members' results on some windows, averaged; and paths that go on from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from garchevt.arrays import Floats, Ints
from garchevt.filters.blend.fitting import Member
from garchevt.filters.blend.members import MEAN
from garchevt.filters.general.filtering import run_recursion
from garchevt.filters.general.windows import CENTRE, PROXY_SCALE, SCALE, Windows
from garchevt.filters.parts import Named
from garchevt.filters.paths import Paths, ProxyRatios, Recursion, proxy_ratios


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

    def on(self, window: Windows) -> "Blended":
        """Run each window's estimates through one other."""
        others, members = window.in_units_of(self.windows.facts), {}
        for name, member in self.members.items():
            given = (member.specification, others, member.parameters, others.spans[:, 1] + 1)
            members[name] = member._replace(recursion=run_recursion(*given))
        return Blended(others, members)

    def parameters(self) -> Named:
        """Give the mean's, and then each member's under its name; 0 if it is left out."""
        units, found = self.windows.facts[:, [CENTRE, SCALE]].T, dict.fromkeys(MEAN.parameters)
        for (name, member), sound in zip(self.members.items(), self.sound, strict=True):
            own = member.specification.transformed(member.parameters, *units)
            found |= {key: own.pop(key) for key in MEAN.parameters}
            found |= {f"{name}_{key}": np.where(sound, x, 0.0) for key, x in own.items()}
        return found

    def proxy_ratios(self, row: int, residuals: Floats) -> ProxyRatios | None:
        """Give a window's, if there is a proxy. `residuals` are those of all its moves."""
        if not len(self.windows.proxy):
            return None
        unit, (first, stop) = self.windows.facts[row, PROXY_SCALE], self.windows.spans[row]
        proxy = self.windows.proxy[first:stop] / unit
        return proxy_ratios(residuals, proxy / self.sigma[row, : stop - first], unit)

    def paths(self, row: int, move: int, probability: float, ratios: ProxyRatios | None) -> Paths:
        """Start paths from one of a window's moves."""
        facts, recursions = self.windows.facts[row], []
        for member, sound in zip(self.members.values(), self.sound, strict=True):
            if sound[row]:
                parameters = {name: x[row] for name, x in member.parameters.items()}
                parameters |= {name: self._last.parameters[name][row] for name in MEAN.parameters}
                state = member.recursion.states[:, row, move]
                recursions.append(Recursion(member.specification.volatility, parameters, state))
        mean = self._last.recursion.mean[row, move]
        return Paths(recursions, MEAN, mean, (facts[CENTRE], facts[SCALE]), ratios, probability)
