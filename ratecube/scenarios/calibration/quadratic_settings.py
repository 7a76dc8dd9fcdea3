"""The Quadratic Gaussian model's settings, which calibration and exposure share."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ratecube.kernels.hull_white_fit import MAX_REVERSION, MIN_REVERSION
from ratecube.market.periods import Period, years_of
from ratecube.scenarios.calibration.quadratic_model import Pricer, Structure
from ratecube.scenarios.settings import MonthsLabel, PeriodLabel, Settings

_BY_FACTOR = BeforeValidator(lambda given: given if isinstance(given, list) else [given])
_ONE_OR_TWO = Field(min_length=1, max_length=2)
_Reversion = Annotated[float, Field(ge=MIN_REVERSION, le=MAX_REVERSION)]
_SPEEDS = [0.0, 0.5]


class QuadraticSettings(Settings):
    tenors: Annotated[list[MonthsLabel], _ONE_OR_TWO] | None = Field(
        None, description="Fit these one or two columns of the cube, and not a coterminal strip."
    )
    maturity: MonthsLabel | None = Field(
        None,
        description="Fit the strip that ends then. By default a calibration fits the 10Y column, "
        "and exposure the strip to the book's last year.",
    )
    smiles_from: PeriodLabel = Field("1Y", description="The shortest expiry that is fitted.")
    smiles_to: PeriodLabel = Field("20Y", description="The longest.")
    factors: Literal[1, 2] | None = Field(
        None, description="Of the curve, 1 or 2. By default, as many as the longest list here."
    )
    mean_reversion: (
        Annotated[
            list[_Reversion],
            _ONE_OR_TWO,
            _BY_FACTOR,
        ]
        | None
    ) = Field(None, description="Of each curve factor, and never fitted. By default 0, and 0.5.")
    vol_mean_reversion: float = Field(0.1, ge=0, le=3, description="Of the volatility factor.")
    benchmark_tenors: Annotated[list[PeriodLabel], Field(min_length=2, max_length=2)] = Field(
        ["1Y", "10Y"], description="With two factors, the forward rates whose vols are `sigma`."
    )
    correlation: float = Field(0.8, gt=-1, lt=1, description="Of those two rates.")
    sigma: (
        Annotated[list[Annotated[float, Field(ge=0, le=0.2)]], _ONE_OR_TWO, _BY_FACTOR] | None
    ) = Field(
        None, description="The slides' lambda, by factor or for both. By default, bootstrapped."
    )
    eta: float | None = Field(
        None, ge=0, le=5, description="The volatility factor's vol. By default, bootstrapped."
    )
    skew: float | None = Field(
        None, ge=-50, le=50, description="s, in r = x (1 + s x + v). By default, fitted."
    )
    pricer: Pricer = Field("exact", description="That of the fit. What is stored is always exact.")

    @model_validator(mode="after")
    def _check_factors(self) -> Self:
        if self.tenors and self.maturity:
            raise ValueError("tenors and maturity each choose the quotes. Keep one.")
        if self.tenors and len(set(self.tenors)) < len(self.tenors):
            raise ValueError("tenors are the same. Keep one.")
        if Period.parse(self.smiles_from).years > Period.parse(self.smiles_to).years:
            raise ValueError("smiles_from is after smiles_to. Swap them.")
        count = self.factor_count
        if (
            len(self.sigma or []) > count
            or len(set(self.mean_reversion or _SPEEDS[:count])) != count
        ):
            raise ValueError(
                f"with {count} curve factors, give {count} distinct values of mean_reversion, and "
                "no more of sigma."
            )
        if len(set(years_of(map(Period.parse, self.benchmark_tenors)))) < 2:
            raise ValueError("benchmark_tenors are the same. Change one.")
        return self

    @property
    def factor_count(self) -> int:
        lists = (self.tenors, self.mean_reversion, self.sigma)
        return self.factors or max(len(own) if own else 1 for own in lists)

    @property
    def structure(self) -> Structure:
        speeds = np.append(
            self.mean_reversion or _SPEEDS[: self.factor_count], self.vol_mean_reversion
        )
        return Structure(
            speeds, years_of(map(Period.parse, self.benchmark_tenors)), self.correlation
        )

    @property
    def quotes_needed(self) -> tuple[str, ...]:
        if self.eta is None or self.skew is None:
            return ("vols", "cube")
        return ("vols",) if self.sigma is None else ()
