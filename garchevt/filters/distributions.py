"""The distributions of the innovations, each with mean zero and unit variance."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from garchevt.compiled.symbolic import Value, exp, if_negative, log, sqrt
from garchevt.filters.parts import Bounds, Named, Parameters

LOWEST_NU, HIGHEST_NU = 2.05, 500.0


def _special() -> Any:
    from scipy import special  # noqa: PLC0415  (slow to import, and the default model needs none)

    return special


def log_t_constant(nu: Value) -> Value:
    """Give log G((nu + 1) / 2) - log G(nu / 2) - log(pi (nu - 2)) / 2.

    The difference of log-gammas has its own asymptotic series, which avoids cancellation at large
    nu. A recurrence first carries the argument up to where the series is exact.
    """
    ratio = math.prod((nu + 2 * k) / (nu + 2 * k + 1) for k in range(12))
    x, series = nu / 2 + 12, 0.0
    for coefficient in (691 / 180224, -31 / 18432, 17 / 14336, -1 / 640, 1 / 192, -1 / 8):
        series = series / x**2 + coefficient
    return log(x * (ratio * ratio) / (math.pi * (nu - 2))) / 2 + series / x


class Distribution(ABC):
    """What every distribution supplies.

    Attributes
    ----------
    coordinates, start
        What the search moves, with their bounds, and where it begins.
    """

    coordinates: ClassVar[Mapping[str, Bounds]] = {}
    start: ClassVar[tuple[float, ...]] = ()

    def parameters(self, *coordinates: Value) -> Named:
        """Give the parameters at some coordinates."""
        return {}

    def is_valid(self, p: Parameters) -> bool:
        """Tell whether the parameters describe a distribution."""
        return True

    def mirrored(self, p: Named) -> Named:
        """Give the parameters of the distribution of -z."""
        return p

    def information(self, p: Parameters) -> Value:
        """Give a day's Fisher information in the log of its variance. It need not be exact."""
        return 0.5

    @abstractmethod
    def negative_log_density(self, p: Parameters, e: Value, variance: Value) -> Value:
        """Give a day's term of the negative log-likelihood."""

    @abstractmethod
    def survival(self, p: Parameters, z: Value) -> Value:
        """Give the probability of more than z."""

    @abstractmethod
    def exceeded_with(self, p: Parameters, probability: Value) -> Value:
        """Invert `survival`."""

    @abstractmethod
    def partial_mean(self, p: Parameters, z: Value) -> Value:
        """Give the integral of x times the density, from z up."""


class Normal(Distribution):
    """The standard normal."""

    def negative_log_density(self, p: Parameters, e: Value, variance: Value) -> Value:
        return (math.log(2 * math.pi) + log(variance) + e**2 / variance) / 2

    def survival(self, p: Parameters, z: Value) -> Value:
        return _special().ndtr(-z)

    def exceeded_with(self, p: Parameters, probability: Value) -> Value:
        return -_special().ndtri(probability)

    def partial_mean(self, p: Parameters, z: Value) -> Value:
        return np.exp(-z * z / 2) / math.sqrt(2 * math.pi)


class StudentT(Distribution):
    """Student's t with nu degrees of freedom. The likelihood is nearer a parabola in 1 / nu."""

    coordinates: ClassVar[Mapping[str, Bounds]] = {
        "inverse_nu": Bounds(1 / HIGHEST_NU, 1 / LOWEST_NU)
    }
    start: ClassVar[tuple[float, ...]] = (1 / 7,)

    def parameters(self, *coordinates: Value) -> Named:
        return {"nu": 1 / coordinates[0]}

    def is_valid(self, p: Parameters) -> bool:
        return bool(p.nu > 2)

    def information(self, p: Parameters) -> Value:
        return p.nu / (2 * (p.nu + 3))

    def negative_log_density(self, p: Parameters, e: Value, variance: Value) -> Value:
        kernel = log(1 + e**2 / variance / (p.nu - 2))
        return log(variance) / 2 + (p.nu + 1) / 2 * kernel - log_t_constant(p.nu)

    def survival(self, p: Parameters, z: Value) -> Value:
        return _special().stdtr(p.nu, -z / np.sqrt(1 - 2 / p.nu))

    def exceeded_with(self, p: Parameters, probability: Value) -> Value:
        return -_special().stdtrit(p.nu, probability) * np.sqrt(1 - 2 / p.nu)

    def partial_mean(self, p: Parameters, z: Value) -> Value:
        return np.exp(-self.negative_log_density(p, z, 1.0)) * (p.nu - 2 + z * z) / (p.nu - 1)


class SkewedT(Distribution):
    """Hansen's (1994) skewed t: b z + a is a t, times 1 - skew below 0 and 1 + skew above."""

    coordinates: ClassVar[Mapping[str, Bounds]] = {
        "inverse_nu": Bounds(1 / 300, 1 / LOWEST_NU),  # as in arch
        "skew": Bounds(-0.99, 0.99),
    }
    start: ClassVar[tuple[float, ...]] = (1 / 7, 0.0)
    _t = StudentT()

    @staticmethod
    def _shift_and_scale(p: Parameters) -> tuple[Value, Value]:
        a = 4 * p.skew * exp(log_t_constant(p.nu)) * (p.nu - 2) / (p.nu - 1)
        return a, sqrt(1 + 3 * p.skew**2 - a**2)

    def _as_t(self, p: Parameters, z: Value) -> Value:
        a, b = self._shift_and_scale(p)
        return (b * z + a) * if_negative(b * z + a, 1 / (1 - p.skew), 1 / (1 + p.skew))

    def parameters(self, *coordinates: Value) -> Named:
        return {"nu": 1 / coordinates[0], "skew": coordinates[1]}

    def is_valid(self, p: Parameters) -> bool:
        return bool(p.nu > 2 and abs(p.skew) < 1)

    def information(self, p: Parameters) -> Value:
        return self._t.information(p)

    def mirrored(self, p: Named) -> Named:
        return p | {"skew": -p["skew"]}

    def negative_log_density(self, p: Parameters, e: Value, variance: Value) -> Value:
        as_t = self._t.negative_log_density(p, self._as_t(p, e / sqrt(variance)), 1.0)
        return as_t + log(variance) / 2 - log(self._shift_and_scale(p)[1])

    def survival(self, p: Parameters, z: Value) -> Value:
        beyond = self._t.survival(p, np.abs(t := self._as_t(p, z)))
        return np.where(t < 0, 1 - (1 - p.skew) * beyond, (1 + p.skew) * beyond)

    def exceeded_with(self, p: Parameters, probability: Value) -> Value:
        (a, b), above = self._shift_and_scale(p), probability <= (1 + p.skew) / 2
        stretch = np.where(above, 1 + p.skew, p.skew - 1)
        beyond = np.where(above, probability, probability - 1) / stretch
        return (stretch * self._t.exceeded_with(p, beyond) - a) / b

    def partial_mean(self, p: Parameters, z: Value) -> Value:
        (a, b), t = self._shift_and_scale(p), self._as_t(p, z)
        beyond = self._t.partial_mean(p, t)
        stretched = np.where(t < 0, a + (1 - p.skew) ** 2 * beyond, (1 + p.skew) ** 2 * beyond)
        return (stretched - a * self.survival(p, z)) / b


DISTRIBUTIONS: dict[str, Distribution] = {"normal": Normal(), "t": StudentT(), "skewt": SkewedT()}
