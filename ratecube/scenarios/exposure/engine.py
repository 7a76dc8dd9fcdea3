"""The exposure analysis, for any Markov model."""

import math
from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.limits import Limit
from ratecube.market.curves import Curves
from ratecube.market.periods import Period, add_periods, iso
from ratecube.market.schedules import expand
from ratecube.scenarios.analysis import (
    Arrays,
    Known,
    SplitAnalysis,
    Variable,
    labels,
    period_axis,
)
from ratecube.scenarios.exposure import xva
from ratecube.scenarios.exposure.book import Book
from ratecube.scenarios.exposure.declarations import ExposureSettings
from ratecube.scenarios.exposure.horizons import horizons_to_last_payment
from ratecube.scenarios.exposure.program import ProgramBuilder
from ratecube.scenarios.exposure.simulation import Simulation
from ratecube.scenarios.exposure.state_model import StateModel
from ratecube.scenarios.exposure.valuation import value_book
from ratecube.scenarios.inputs import Inputs, needed
from ratecube.scenarios.noise import SCRAMBLES, batch_count, paths_by_scramble
from ratecube.scenarios.shocks import Scenario
from ratecube.status import Status
from ratecube.store_format import DATE_UNITS

OwnSettings = TypeVar("OwnSettings", bound=ExposureSettings)
_PORTFOLIO_KEYS = ("curves", "trades", "netting_sets")
_MOST_PARTS = 256
_MOST_TRADES_NAMED = 5


@dataclass(frozen=True)
class Fitted:
    model: StateModel
    variables: dict[str, Floats | float]  # the model's own
    status: Status = Status.OK


@dataclass(frozen=True)
class Cell:
    """One scenario on one date, ready for its paths. A cell that has failed has only results."""

    results: Arrays  # those that need no paths
    weights: xva.Weights | None = None
    today: Floats = field(default_factory=lambda: np.empty(0))  # each netting set's exposure
    simulation: Simulation | None = None


class Exposure(SplitAnalysis[OwnSettings, Cell]):
    # Rough costs, which size the tasks: of a path's own step between horizons, and of a cell.
    path_nanoseconds, set_up_seconds = 25.0, 0.1

    def __init__(self, settings: OwnSettings, inputs: Inputs) -> None:
        super().__init__(settings, inputs)
        self.trades, self.sets = needed(inputs.trades), needed(inputs.netting_sets)
        positions = {name: n for n, name in enumerate(self.sets.names)}
        self._set_of_trade = np.array([positions[name] for name in self.trades.netting_set])
        step = Period.parse(settings.grid)
        self.horizons = horizons_to_last_payment(step, self.trades, inputs.days)
        Limit.TRADE_HORIZONS.enforce(len(self.trades) * len(self.horizons), "[exposure]")
        points = len(self.sets) * len(self.horizons) * len(settings.quantiles)
        Limit.PFE_POINTS.enforce(points, "[exposure]")

    @abstractmethod
    def fit(
        self, scenario: Scenario, curves: Curves, grid_days: Ints, last_day: int
    ) -> Fitted | Status:
        """The model up to ``last_day``, or why there is none. Days count from the curves' own."""

    @classmethod
    def needs(cls, settings: OwnSettings) -> tuple[str, ...]:
        return _PORTFOLIO_KEYS

    def reads(self) -> tuple[str, ...]:
        return (*super().reads(), "fixings", "cds")

    def recipe(self) -> dict[str, Any]:
        return super().recipe() | {"seed": self.inputs.seed}

    @property
    def expiries(self) -> tuple[Period, ...]:
        """Those of the vols that it reads."""
        if "vols" not in self.reads():
            return ()
        return (
            self.inputs.smile_grid if "cube" in self.reads() else needed(self.inputs.vols)
        ).expiries

    def known(self) -> list[Known]:
        dates = add_periods(self.inputs.days, self.horizons).astype(np.float64)
        horizon_date = Variable("horizon_date", ("date", "horizon"), DATE_UNITS, "exposure date")
        beside = (
            ("trade_netting_set", "trade", "the trade's netting set", self.trades.netting_set),
            ("floating_index", "trade", "the trade's floating rate", self.trades.index),
            ("counterparty", "netting_set", "counterparty", self.sets.counterparty),
        )
        return [
            labels("trade", "trade id", self.trades.ids),
            labels("netting_set", "netting set", self.sets.names),
            labels("quantile", "level of PFE", self.settings.quantiles),
            *period_axis("horizon", "time from the valuation date", self.horizons),
            *(period_axis("expiry", "option expiry", self.expiries) if self.expiries else []),
            Known(horizon_date, dates),
            *(
                Known(Variable(name, (dim,), "1", text), values)
                for name, dim, text, values in beside
            ),
        ]

    def warnings(self) -> list[str]:
        """The trades that fail on the last date, where most fixings are needed."""
        curves = next(filter(None, map(self.inputs.curves_on, self.inputs.days[::-1])), None)
        if not curves:
            return []
        flows, trades = self.inputs.cash_flows(curves), self.trades
        failed = np.flatnonzero(flows.status)
        lines = [
            f"trade {trades.ids[n]!r} fails on {iso(curves.discount.day)}, and so its netting set: "
            + (
                f"the {trades.index[n]} fixing of {iso(flows.missing_fixing_day[n])} is missing. "
                "Add it to fixings under [portfolio]."
                if flows.status[n] == Status.MISSING_FIXING
                else f"{Status(flows.status[n]).meaning}."
            )
            for n in failed[:_MOST_TRADES_NAMED]
        ]
        more = failed.size - len(lines)
        return lines + [f"{more:,} more trades fail on that date."] * (more > 0)

    @property
    def _seconds(self) -> float:
        """A cell's rough cost. It ignores the dates, which must not change a sum's order."""
        horizons = 20 / Period.parse(self.settings.grid).years
        nanoseconds = self.path_nanoseconds + 6 * len(self.sets) + 0.5 * len(self.trades)
        return 1e-9 * nanoseconds * horizons * self.settings.paths

    @property
    def path_parts(self) -> int:
        # Scheduling a part and saving its counts must cost little. A long run can afford long ones.
        part_seconds = max(0.5 + 0.02 * len(self.sets), math.sqrt(self._seconds) / 6)
        doublings = max(round(math.log2(self._seconds / part_seconds)), 0)
        return min(1 << doublings, batch_count(self.settings.paths), _MOST_PARTS)

    @property
    def part_count(self) -> int:
        return self.path_parts

    @property
    def dates_per_block(self) -> int:
        set_up_seconds = self.set_up_seconds * (1 + 0.01 * len(self.trades))
        return 1 if self.part_count > 1 else math.ceil(1 / (self._seconds + set_up_seconds))

    def prepare(self, scenario: Scenario, day: int) -> Cell:
        market = self.inputs.market(scenario, np.array([day]), with_vols=False)
        if isinstance(shock := scenario.on(day), Status) or not market.usable.size:
            return Cell(self.blank_results(market.status))
        curves = needed(market.curves[0])
        grid_days = add_periods(np.array(day), self.horizons) - day
        cash_flows = self.inputs.cash_flows(curves)
        fitted = self.fit(scenario, curves, grid_days, cash_flows.last_day)
        if isinstance(fitted, Status) or not fitted.model.is_stable:
            status = fitted if isinstance(fitted, Status) else Status.TOO_VOLATILE
            return Cell(self.blank_results(np.array([status])))
        book = Book(self.trades, self.sets, self._set_of_trade, cash_flows, grid_days)
        hazards_bp = shock.hazards_bp(self.sets.counterparty)
        alive = xva.survival(self.inputs, curves.discount, day + grid_days, hazards_bp)
        weights = xva.make_weights(book, curves.discount, alive, self.settings)
        prices, today, simulation = self._value(book, fitted.model, weights)

        no_credit = np.isnan(alive[:, -1]) & (book.set_status == Status.OK)
        set_status = np.where(no_credit, Status.NO_HAZARD_RATE, book.set_status)
        known = fitted.variables | {
            "npv": np.where(cash_flows.status == Status.OK, prices[0], np.nan),
            "npv_stderr": np.where(cash_flows.status == Status.OK, prices[1], np.nan),
            "fixed_rate": cash_flows.fixed_rate,
            "trade_status": cash_flows.status,
            "missing_fixing_age": day - cash_flows.missing_fixing_day,
            "netting_set_status": set_status,
        }
        status = Status.PARTIAL if set_status.any() else fitted.status
        results = self.blank_results(np.array([status]))
        self.put(results, 0, known)
        return Cell(results, weights, today, simulation)

    def _value(
        self, book: Book, model: StateModel, weights: xva.Weights
    ) -> tuple[Floats, Floats, Simulation | None]:
        """Today's values with their errors, each netting set's exposure, and the paths to come."""
        basis, options = value_book(book, model, self.settings, self.inputs.seed)
        firm = book.flows[(book.flows["sign"] == 0) & (book.flows["exercise"] < 0)]
        values = firm["amount"] * model.forwards(0, firm["bond_day"])
        npv = np.bincount(firm["trade"], values, len(self.trades)) + options.prices
        npv *= self.trades.position
        today, balances = book.after_first_call(npv)
        prices = np.array([npv, options.price_stderrs])
        if not book.horizon_days.size:
            return prices, today, None
        loss_weights = np.nan_to_num(weights.cva[:, 1:])
        simulation = Simulation(
            ProgramBuilder(book, model, basis, options).build(loss_weights, balances),
            model,
            book.horizon_days,
            trade_count=len(self.trades),
            paths=self.settings.paths,
            quantiles=np.array(self.settings.quantiles),
            seed=self.inputs.seed,
        )
        return prices, today, simulation

    def compute_part(self, prepared: Cell, part: int) -> Arrays:
        return prepared.simulation.run_part(part, self.path_parts) if prepared.simulation else {}

    def _places(self, simulation: Simulation) -> tuple[Ints, Ints]:
        """The netting set and the horizon of each of its entries."""
        horizon = 1 + expand(np.diff(simulation.program.first["entry"]))[0]
        return simulation.program.entries["netting_set"], horizon

    def profiles(self, cell: Cell, totals: Arrays) -> tuple[Floats, Floats]:
        """EPE and ENE (scramble, netting set, horizon)."""
        sizes = paths_by_scramble(self.settings.paths)[:, None]
        epe, ene = np.zeros((2, SCRAMBLES, len(self.sets), len(self.horizons)))
        epe[..., 0], ene[..., 0] = np.maximum(cell.today, 0), np.maximum(-cell.today, 0)
        if cell.simulation:
            own, horizon = self._places(cell.simulation)
            epe[:, own, horizon] = totals["positive"] / sizes
            ene[:, own, horizon] = totals["negative"] / sizes
        epe[:, np.isnan(cell.today)] = ene[:, np.isnan(cell.today)] = np.nan
        return epe, ene

    def finish(self, prepared: Cell, totals: Arrays) -> Arrays:
        if not prepared.weights:
            return prepared.results
        sizes = paths_by_scramble(self.settings.paths).astype(np.float64)
        epe, ene = self.profiles(prepared, totals)
        pfe = np.repeat(epe[0, ..., None], len(self.settings.quantiles), axis=-1)
        shares = np.zeros((SCRAMBLES, len(self.trades)))
        if simulation := prepared.simulation:
            pfe[self._places(simulation)] = simulation.pfe(totals)
            shares = totals["trade_cva"] / sizes[:, None]
        simulated = xva.measures(prepared.weights, epe, ene, shares, self._set_of_trade, sizes)
        simulated["pfe"] = pfe
        return prepared.results | {name: values[None] for name, values in simulated.items()}
