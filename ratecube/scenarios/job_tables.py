"""The tables of a job file that are not an analysis's own."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from ratecube.market.conventions import CONVENTIONS
from ratecube.market.readers.cells import one_of
from ratecube.market.readers.formats.ranges import CellRange
from ratecube.scenarios.settings import Date, Settings


class InputFile(Settings):
    path: Any = Field(
        description="A path, absolute or from the job file's folder, or a URL. With `*`, all the "
        "files that match. In Python also a pandas or xarray object."
    )
    sheet: str | None = Field(None, description="The sheet of a workbook, where several would do.")
    cells: str | None = Field(
        None, description="The part to read, such as `B3:N22` or `A:F`, where there are several."
    )
    day_first: bool | None = Field(
        None, description="Whether 03/06/2024 is in June, where no date of the file shows it."
    )
    decimal_mark: Literal[".", ","] | None = Field(
        None, description="The decimal mark, where no number of the file shows it."
    )
    encoding: str | None = Field(
        None, description="Such as `cp1251`, for names that are neither Unicode nor Western."
    )

    @field_validator("cells")
    @classmethod
    def _check_cells(cls, cells: str | None) -> str | None:
        return cells and str(CellRange.parse(cells))

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f'{encoding!r} is unknown. Write it like "cp1251".') from None
        return encoding

    @model_validator(mode="before")
    @classmethod
    def _allow_bare_path(cls, given: object) -> object:
        return dict(given) if isinstance(given, Mapping) and _is_plain(given) else {"path": given}

    @field_validator("path")
    @classmethod
    def _check_path(cls, path: object) -> object:
        if isinstance(path, str | os.PathLike):
            return os.fspath(path)
        if type(path).__module__.partition(".")[0] not in ("pandas", "xarray"):
            raise ValueError('give a path in quotes, such as "curves.csv".')
        return path


def _is_plain(mapping: object) -> bool:
    """An xarray Dataset is a mapping too, but it is data and not a table of settings."""
    return not hasattr(mapping, "to_dataframe")


class QuoteFile(InputFile):
    unit: Literal["bp", "pct", "decimal"] | None = Field(
        None, description="The quotes' unit, where the file does not say."
    )
    date: Date | None = Field(
        None, description="The date, where the file has none. Of a history, that date alone."
    )
    column: str | None = Field(None, description="The column of quotes, where several would do.")
    currency: str | None = Field(None, description="The one to take from a file of several.")


class VolFile(QuoteFile):
    type: Literal["normal", "black"] | None = Field(
        None, description="The kind of vol, where the file does not say or has both."
    )
    rows: Literal["expiry", "tenor"] | None = Field(
        None, description="What a matrix's rows are, where its labels do not show it."
    )
    shift_pct: float | None = Field(None, ge=0, le=20, description="The shift of Black vols.")
    spreads: bool | None = Field(
        None, description="Whether the quotes away from the money are spreads over the ATM vol."
    )


class CurveFile(QuoteFile):
    type: Literal["zero", "discount", "par"] | None = Field(
        None, description="The kind of quote, where the file does not say or has several."
    )
    compounding: (
        Literal["continuous", "annual", "semiannual", "quarterly", "monthly", "simple"] | None
    ) = Field(None, description="Of zero rates: continuous, unless the file says otherwise.")
    curve: str | None = Field(None, description="The one to take from a file of several.")


class MarketTable(Settings):
    vols: VolFile | None = Field(
        None, description="At-the-money swaption vols. By default, the cube's."
    )
    cube: VolFile | None = Field(None, description="Swaption vols by strike offset.")
    curves: CurveFile | None = Field(None, description="Discount curves.")
    projection_curves: CurveFile | None = Field(
        None, description="Curves that project floating rates. By default, the discount curves."
    )
    conventions: Annotated[str, AfterValidator(one_of(CONVENTIONS))] = Field(
        "plain", description=f"One of {', '.join(f'`{name}`' for name in CONVENTIONS)}."
    )
    start: Date | None = Field(
        None, description="The first valuation date. Earlier data still feeds trailing windows."
    )
    end: Date | None = Field(None, description="The last valuation date.")
    every: int = Field(
        1, ge=1, description="Take every n-th quoted date, counted from the first in the range."
    )
    screen: bool = Field(
        True, description="Reject dates whose vols hold bad prints, and screen the cube's smiles."
    )

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"end {self.end} is before start {self.start}. Swap them.")
        return self


class PortfolioTable(Settings):
    trades: InputFile | None = Field(None, description="The trades: a table, or ORE's XML.")
    netting_sets: InputFile | None = Field(None, description="Credit and collateral terms.")
    fixings: InputFile | None = Field(None, description="Past floating rates.")
    cds: InputFile | None = Field(None, description="The counterparties' CDS spreads.")


class TopLevel(Settings):
    store: str = Field("results.zarr", min_length=1, description="Where results go.")
    seed: int = Field(1, ge=0, lt=2**63, description="Seeds every random number.")
