"""Values with their first and second derivatives, joined by the chain rule."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from garchevt.compiled.symbolic import ONE, ZERO, Expression, Value, derivative, lift

# Derivatives are keyed by the parameters that they are in: (), (i,), or (i, j) with i <= j.
Key = tuple[int, ...]


@dataclass(frozen=True)
class Jet:
    """A value and its derivatives, leaving out those that are always zero."""

    terms: dict[Key, Expression]

    def __getitem__(self, key: Key) -> Expression:
        return self.terms.get(key, ZERO)

    @property
    def parameters(self) -> list[int]:
        """Those in which it has a slope."""
        return sorted(key[0] for key in self.terms if len(key) == 1)

    def up_to(self, order: int) -> "Jet":
        """Leave out the higher derivatives."""
        return Jet({key: term for key, term in self.terms.items() if len(key) <= order})


def parameter(value: Expression, number: int) -> Jet:
    """Give the jet of a parameter itself."""
    return Jet({(): value, (number,): ONE})


def chain(outer: Callable[[Key], Expression], inner: list[Jet]) -> Jet:
    """Compose a function, given by its derivatives in its arguments, with the arguments' jets."""
    terms: dict[Key, Expression] = {}

    def add(key: Key, term: Expression) -> None:
        if term is not ZERO:
            terms[key] = terms.get(key, ZERO) + term

    add((), outer(()))
    for a, jet in enumerate(inner):
        for key in filter(None, jet.terms):
            add(key, outer((a,)) * jet[key])
    used = sorted({i for jet in inner for i in jet.parameters})
    for (a, jet), j in itertools.product(enumerate(inner), used):
        # How the slope in argument a changes with parameter j.
        change = sum((outer((min(a, b), max(a, b))) * x[j,] for b, x in enumerate(inner)), ZERO)
        for i in (i for i in jet.parameters if i <= j):
            add((i, j), jet[i,] * change)
    return Jet(terms)


def jet_of(value: Value, arguments: Mapping[Expression, Jet]) -> Jet:
    """Give the jet of a formula, from those of the symbols and variables in it."""
    names = list(arguments)

    def outer(key: Key) -> Expression:
        return derivative(outer(key[:-1]), names[key[-1]]) if key else lift(value)

    return chain(outer, list(arguments.values()))
