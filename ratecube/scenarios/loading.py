"""From a job's files to its checked inputs."""

from dataclasses import dataclass, field, replace

import numpy as np

from ratecube.errors import InputError, counted
from ratecube.kernels.arrays import Ints
from ratecube.market.conventions import CONVENTIONS
from ratecube.market.cubes import CubeHistory
from ratecube.market.curves import CurveHistory
from ratecube.market.fixings import ANY_INDEX
from ratecube.market.history import digest_columns
from ratecube.market.periods import iso, to_day
from ratecube.market.readers.curves import read_curves
from ratecube.market.readers.fixings import read_fixings
from ratecube.market.readers.netting_sets import read_cds, read_netting_sets
from ratecube.market.readers.quotes import QuoteSource, refuse_second_currency
from ratecube.market.readers.table import Table, load_table
from ratecube.market.readers.trades import read_trades
from ratecube.market.readers.vols import read_cube, read_vols
from ratecube.market.screen import screen_surfaces
from ratecube.market.trades import Kind
from ratecube.scenarios.inputs import Inputs, needed
from ratecube.scenarios.job import CheckedJob


@dataclass
class InputRecord:
    """What was read, by the input's key in the job."""

    digests_by_date: dict[str, dict[str, str]] = field(default_factory=dict)
    digests: dict[str, str] = field(default_factory=dict)  # of inputs that have no dates
    descriptions: dict[str, str] = field(default_factory=dict)


def load_inputs(job: CheckedJob) -> tuple[Inputs, InputRecord]:
    loader = _Loader(job)
    return loader.load(), loader.record


def _span(days: Ints) -> str:
    if days.size == 1:
        return f"1 date, {iso(days[0])}"
    return f"{days.size:,} dates, {iso(days[0])} to {iso(days[-1])}"


class _Loader:
    def __init__(self, job: CheckedJob) -> None:
        self.job = job
        self.record = InputRecord()
        self.conventions = CONVENTIONS[job.market.conventions]
        self.currency = self.conventions.currency
        self.names: dict[str, list[str]] = {}  # by column, even of a file that has faults

    def load(self) -> Inputs:
        job = self.job
        inputs = Inputs(
            job.top.seed,
            self.conventions,
            days=np.empty(0, dtype=np.int64),
            screened=job.market.screen,
            curves=self._curves("curves"),
            projection_curves=self._curves("projection_curves"),
        )
        if inputs.projection_curves and not inputs.curves:
            raise InputError(f"{job.name}, [market]: projection_curves needs curves too. Add them.")
        if job.market.vols or job.market.cube:
            inputs = self._with_vols(inputs, self._cube(inputs))
        quoted = [vols.days for vols in (inputs.vols or inputs.curves, inputs.cube) if vols]
        if not quoted:
            raise InputError(f'{job.name}, [market]: there is no data. Add curves = "curves.csv".')
        days = self._valuation_days(np.unique(np.concatenate(quoted)))
        return self._with_portfolio(replace(inputs, days=days))

    def _table(self, key: str, key_column: str) -> Table:
        path = self.job.files[key].path
        table = load_table(
            self.job.locate(path) if isinstance(path, str) else path, key, key_column
        )
        self.currency = refuse_second_currency(table, self.currency)
        return table

    def _source(self, key: str) -> QuoteSource:
        return QuoteSource(f"market.{key}", **self.job.files[key].model_dump(exclude={"path"}))

    def _curves(self, key: str) -> CurveHistory | None:
        if key not in self.job.files:
            return None
        curves = read_curves(self._table(key, "tenor"), self._source(key))
        self.record.digests_by_date[key] = curves.digests()
        self.record.descriptions[key] = (
            f"{_span(curves.days)}; {len(curves.pillars)} pillars to {curves.pillars[-1].label}"
        )
        return curves

    def _cube(self, inputs: Inputs) -> CubeHistory | None:
        if not self.job.market.cube:
            return None
        table = self._table("cube", "expiry")
        cube = read_cube(table, self._source("cube"), self.conventions, inputs.curves_on)
        if not self.job.market.vols and np.isnan(cube.vols_bp[..., cube.centre]).all():
            raise InputError(
                f"{table.name}: no quote has a strike_offset_bp of 0. Add those rows, or give the "
                "at-the-money vols as vols under [market]."
            )
        self.record.digests_by_date["cube"] = cube.digests
        self.record.descriptions["cube"] = (
            f"{_span(cube.days)}; {len(cube.expiries)} expiries x {len(cube.tenors)} tenors x "
            f"{cube.offsets_bp.size} strikes from {cube.offsets_bp[0]:+g} to "
            f"{cube.offsets_bp[-1]:+g} bp"
        )
        return cube

    def _with_vols(self, inputs: Inputs, cube: CubeHistory | None) -> Inputs:
        if self.job.market.vols:
            table = self._table("vols", "expiry")
            vols = read_vols(table, self._source("vols"), self.conventions, inputs.curves_on)
        else:
            vols = needed(cube).at_the_money()
        self.record.digests_by_date["vols"] = vols.digests
        self.record.descriptions["vols"] = (
            f"{_span(vols.days)}; {len(vols.expiries)} expiries x {len(vols.tenors)} tenors; "
            f"normal vols from {np.nanmin(vols.vols_bp):.1f} to {np.nanmax(vols.vols_bp):.1f} bp"
        )
        screening = screen_surfaces(vols.vols_bp, reject=inputs.screened)
        return replace(inputs, vols=vols, cube=cube, screening=screening)

    def _with_portfolio(self, inputs: Inputs) -> Inputs:
        """The faults of all its files are reported together."""
        faults = []
        for key, add in (
            ("cds", self._with_cds),
            ("netting_sets", self._with_netting_sets),
            ("trades", self._with_trades),
            ("fixings", self._with_fixings),
        ):
            try:
                inputs = add(inputs) if key in self.job.files else inputs
            except InputError as error:
                faults.append(str(error))
        if faults:
            raise InputError("\n".join(faults))
        return inputs

    def _with_cds(self, inputs: Inputs) -> Inputs:
        table = self._table("cds", "counterparty")
        self.names["counterparty"] = table.names("counterparty")
        cds = read_cds(table)
        described = counted(len(cds.counterparties), "curve") + f" to {cds.tenors[-1].label}"
        if cds.days is None:
            (self.record.digests["cds"],) = cds.digests().values()
        else:
            self.record.digests_by_date["cds"] = cds.digests()
            described += f"; {_span(cds.days)}"
        self.record.descriptions["cds"] = described
        return replace(inputs, cds=cds)

    def _with_netting_sets(self, inputs: Inputs) -> Inputs:
        table = self._table("netting_sets", "netting_set")
        self.names["netting_set"] = table.names("netting_set")
        sets = read_netting_sets(table, set(self.names.get("counterparty", ())))
        self.record.digests["netting_sets"] = digest_columns(sets)
        margined = sets.margined.sum()
        self.record.descriptions["netting_sets"] = f"{len(sets):,}, of which {margined:,} margined"
        return replace(inputs, netting_sets=sets)

    def _with_trades(self, inputs: Inputs) -> Inputs:
        table, sets = self._table("trades", "trade_id"), self.names.get("netting_set") or None
        trades = read_trades(table, self.conventions, self.currency, sets, inputs.days)
        self.record.digests["trades"] = digest_columns(trades)
        counts = zip(*np.unique(trades.kind, return_counts=True), strict=True)
        kinds = (counted(count, Kind(kind).name.lower()) for kind, count in counts)
        indices = ", ".join(sorted(set(trades.index)))
        self.record.descriptions["trades"] = f"{', '.join(kinds)}; floating on {indices}"
        return replace(inputs, trades=trades)

    def _with_fixings(self, inputs: Inputs) -> Inputs:
        table = self._table("fixings", "date")
        fixings = read_fixings(table)
        if inputs.trades and ANY_INDEX in fixings.indices:
            today = int(inputs.days[-1])
            begun = inputs.trades.term(today)[0] <= inputs.trades.spot_days(today)
            if len(indices := sorted(set(inputs.trades.index[begun]))) > 1:
                raise InputError(
                    f"{table.name}, header: the trades float on {', '.join(indices)}. "
                    "Add a column 'index' that says which of them each rate is."
                )
        self.record.digests_by_date["fixings"] = fixings.digests()
        named = ", ".join(fixings.indices) or "one index"
        self.record.descriptions["fixings"] = f"{_span(fixings.days)}; {named}"
        return replace(inputs, fixings=fixings)

    def _valuation_days(self, quoted: Ints) -> Ints:
        market = self.job.market
        first = to_day(market.start) if market.start else quoted[0]
        last = to_day(market.end) if market.end else quoted[-1]
        days = quoted[(quoted >= first) & (quoted <= last)][:: market.every]
        if not days.size:
            raise InputError(
                f"{self.job.name}, [market]: no quoted date lies between start and end. "
                f"The data has {_span(quoted)}. Widen the range."
            )
        return days
