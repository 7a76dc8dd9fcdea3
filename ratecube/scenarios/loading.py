"""From a job's files to its checked inputs."""

from dataclasses import replace

import numpy as np

from ratecube.errors import InputError
from ratecube.kernels.arrays import Ints
from ratecube.market.corners import cube_corner, curve_corner, surface_corner
from ratecube.market.cubes import CubeHistory
from ratecube.market.curves import CurveHistory
from ratecube.market.periods import to_day
from ratecube.market.readers.quotes.curves import read_curves
from ratecube.market.readers.quotes.loading import load_quotes
from ratecube.market.readers.quotes.shared import refuse_second_currency
from ratecube.market.readers.quotes.stated import Stated
from ratecube.market.readers.quotes.vols import VolReader
from ratecube.market.readers.tables.table import Table
from ratecube.market.screen import screen_surfaces
from ratecube.scenarios.input_files import FileLoader, InputRecord, date_span
from ratecube.scenarios.inputs import Inputs, needed
from ratecube.scenarios.job import CheckedJob
from ratecube.scenarios.portfolio_loading import PortfolioLoader


def load_inputs(job: CheckedJob) -> tuple[Inputs, InputRecord]:
    record = InputRecord()
    market = _MarketLoader(job, record, None)
    inputs = market.load()
    inputs = PortfolioLoader(job, record, market.currency).load(inputs)
    record.add_details()
    return inputs, record


class _MarketLoader(FileLoader):
    def load(self) -> Inputs:
        job, curves = self.job, self._curves("curves")
        inputs = Inputs(
            job.top.seed,
            self.conventions,
            days=np.empty(0, dtype=np.int64),
            screened=job.market.screen,
            curves=curves,
            projection_curves=self._curves("projection_curves", curves),
        )
        if inputs.projection_curves and not inputs.curves:
            raise InputError(f"{job.name}, [market]: projection_curves needs curves too. Add them.")
        if job.market.vols or job.market.cube:
            inputs = self._with_vols(inputs, self._cube(inputs))
        quoted = [vols.days for vols in (inputs.vols or inputs.curves, inputs.cube) if vols]
        if not quoted:
            raise InputError(f'{job.name}, [market]: there is no data. Add curves = "curves.csv".')
        days = self._valuation_days(np.unique(np.concatenate(quoted)))
        return replace(inputs, days=days)

    def _quotes(self, key: str, *, of_curves: bool) -> tuple[Table, Stated]:
        table, stated = load_quotes(self._source(key), self.currency, of_curves=of_curves)
        self.currency = refuse_second_currency(table, self.currency)
        return table, stated

    def _vol_reader(self, inputs: Inputs) -> VolReader:
        last_day = int(inputs.curves.days[-1]) if inputs.curves else None
        return VolReader(self.conventions, inputs.curves_on, last_day)

    def _curves(self, key: str, discount: CurveHistory | None = None) -> CurveHistory | None:
        if key not in self.job.files:
            return None
        dates = (getattr(file, "date", None) for file in self.job.files.values())
        likely_day = next(map(to_day, filter(None, dates)), None)
        table, stated = self._quotes(key, of_curves=True)
        curves = read_curves(table, stated, self.conventions, likely_day, discount)
        self.record.corners[key] = curve_corner(curves)
        self.record.digests_by_date[key] = curves.digests()
        self.record.descriptions[key] = (
            f"{date_span(curves.days)}; {len(curves.pillars)} pillars to {curves.pillars[-1].label}"
        )
        return curves

    def _cube(self, inputs: Inputs) -> CubeHistory | None:
        if not self.job.market.cube:
            return None
        table, stated = self._quotes("cube", of_curves=False)
        cube = self._vol_reader(inputs).read_cube(table, stated)
        if not self.job.market.vols and np.isnan(cube.vols_bp[..., cube.centre]).all():
            raise InputError(
                f"{table.name}: no quote has a strike_offset_bp of 0. Add those rows, or give the "
                "at-the-money vols as vols under [market]."
            )
        self.record.corners["cube"] = cube_corner(cube)
        self.record.digests_by_date["cube"] = cube.digests
        self.record.descriptions["cube"] = (
            f"{date_span(cube.days)}; {len(cube.expiries)} expiries x {len(cube.tenors)} tenors x "
            f"{cube.offsets_bp.size} strikes from {cube.offsets_bp[0]:+g} to "
            f"{cube.offsets_bp[-1]:+g} bp"
        )
        return cube

    def _with_vols(self, inputs: Inputs, cube: CubeHistory | None) -> Inputs:
        if self.job.market.vols:
            vols = self._vol_reader(inputs).read_vols(*self._quotes("vols", of_curves=False))
            self.record.corners["vols"] = surface_corner(vols)
        else:
            vols = needed(cube).at_the_money()
        self.record.digests_by_date["vols"] = vols.digests
        self.record.descriptions["vols"] = (
            f"{date_span(vols.days)}; {len(vols.expiries)} expiries x {len(vols.tenors)} tenors; "
            f"normal vols from {np.nanmin(vols.vols_bp):.1f} to {np.nanmax(vols.vols_bp):.1f} bp"
        )
        screening = screen_surfaces(vols.vols_bp, reject=inputs.screened)
        return replace(inputs, vols=vols, cube=cube, screening=screening)

    def _valuation_days(self, quoted: Ints) -> Ints:
        market = self.job.market
        first = to_day(market.start) if market.start else quoted[0]
        last = to_day(market.end) if market.end else quoted[-1]
        days = quoted[(quoted >= first) & (quoted <= last)][:: market.every]
        if not days.size:
            raise InputError(
                f"{self.job.name}, [market]: no quoted date lies between start and end. "
                f"The data has {date_span(quoted)}. Widen the range."
            )
        return days
