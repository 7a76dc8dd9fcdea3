"""Which features a program needs on its paths, and where each is kept."""

import functools
from itertools import combinations_with_replacement

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.kernels.exposure_program import Program
from ratecube.kernels.features import fill_monomials, fill_tables
from ratecube.kernels.polynomials import TERMS_PER_PASS
from ratecube.scenarios.exposure.bases import Basis, FeatureBasis, sale_units


@functools.cache
def monomial_recipe(states: int, degree: int) -> Ints:
    """As ``fill_monomials`` takes it, by rising degree. The first state pads it to full passes."""
    powers = [
        factors
        for size in range(degree + 1)
        for factors in combinations_with_replacement(range(states), size)
    ]
    recipe = [(powers.index(factors[:-1]), factors[-1] if factors else 0) for factors in powers]
    return np.array(recipe + [(0, 0)] * (-len(recipe) % TERMS_PER_PASS))


class Features:
    """The claims' sales come first, then each observed day's bonds, then the options' monomials."""

    def __init__(
        self,
        basis: Basis,
        days: Ints,
        *,
        claims: Array,
        observed_days: Ints,
        option_days: Ints,
        recipe: Ints,
    ) -> None:
        """``claims`` are sorted by fixing day. An empty ``recipe`` asks for no monomials."""
        self.count, self.first_feature = 0, np.empty(0, dtype=np.int64)
        self.first_monomial = np.zeros(days.size, dtype=np.int64)
        self._row_tables: Array | None = None
        if not isinstance(basis, FeatureBasis):
            return
        fixing_days, starts = np.unique(claims["fixing_day"], return_index=True)
        sales = [
            basis.source.functions(int(day), own["bond_day"], sale_units(own))
            for day, own in zip(fixing_days, np.split(claims, starts)[1:], strict=True)
        ]
        self._functions = np.concatenate([*sales, *map(basis.features, observed_days.tolist())])
        function_days = np.append(claims["fixing_day"], observed_days.repeat(basis.terms))
        self._steps, self._evaluate = days.searchsorted(function_days), basis.source.evaluator
        self.first_feature = claims.size + basis.terms * observed_days.searchsorted(days)

        self._recipe = recipe
        self._option_steps = np.flatnonzero(np.isin(days, option_days) & bool(recipe.size))
        offsets = len(recipe) * np.arange(self._option_steps.size + 1) + self._steps.size
        self.first_monomial[self._option_steps], self.count = offsets[:-1], int(offsets[-1])

    def folded_into(self, program: Program) -> Program:
        """With fewer values than tables, each value gets a table, and paths need no features."""
        rows, claims = program.rows, program.claims
        if rows.size + 2 * claims.size >= self.count or self._evaluate is not fill_tables:
            return program

        def tables(steps: Array) -> Array:
            own = self.first_feature[steps, None] + np.arange(FeatureBasis.terms)
            return np.asarray(self._functions[own])

        self.count, self._row_tables = 0, tables(rows["step"])
        return program._replace(
            row_polynomials=np.einsum("rt,rtn->rn", program.row_polynomials, self._row_tables),
            claim_bonds=np.einsum("ct,ctn->cn", program.claim_bonds, tables(claims["step"])),
            sales=program.sales * self._functions[: len(program.sales)],
            first_feature=self.first_feature[:0],
        )

    def by_term(self, slopes: Floats) -> Floats:
        """From slopes in the rows of the folded program to those in the rows as they were."""
        if self._row_tables is None:
            return slopes
        return np.asarray(np.einsum("rn,rtn->rt", slopes, self._row_tables))

    def fill(self, states: Floats, out: Floats) -> None:
        if self.count:
            self._evaluate(self._functions, self._steps, states, out)
            if self._option_steps.size:
                fill_monomials(self._recipe, self._option_steps, states, out[self._steps.size :])
