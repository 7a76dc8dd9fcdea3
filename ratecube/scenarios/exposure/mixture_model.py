"""The mixtures under their own dynamics: values from the PDE, and paths by second-order steps."""

import functools

import numpy as np

from ratecube.kernels import mixture_dynamics
from ratecube.kernels.arrays import Array, Bools, Floats, Ints
from ratecube.kernels.state_grid import GRID
from ratecube.market.curves import Curve
from ratecube.market.periods import DAYS_PER_YEAR
from ratecube.market.schedules import expand
from ratecube.scenarios.calibration.mixture_lattice import Lattice, Steps
from ratecube.scenarios.calibration.mixture_model import Mixture
from ratecube.scenarios.exposure.bases import Basis, FeatureBasis, TableBonds
from ratecube.scenarios.exposure.mixture_grid import MixtureGrid
from ratecube.scenarios.exposure.samples import GridModel, Sample
from ratecube.scenarios.exposure.state_model import MOST_DEFLATOR_DEVIATION, Simulator

_LATTICE_STEP_DAYS = 23.0  # half a calibration's: short options on long swaps need it
_STEPS_AT_ONCE = 256
_TILTED_FROM_DEVIATION = 2.0  # of the widest component's log deflator
_MOST_TILT = 1.5


class MixtureModel(GridModel):
    def __init__(self, curve: Curve, mixture: Mixture, last_day: int, step_days: int) -> None:
        super().__init__(curve, last_day)
        self._mixture, self._longest_step_days = mixture, step_days

    @functools.cached_property
    def _grid(self) -> MixtureGrid:
        steps = Steps(self._mixture.step_days, self.last_day, _LATTICE_STEP_DAYS)
        return MixtureGrid(Lattice(self._mixture, steps), self.log_discount)

    @property
    def is_stable(self) -> bool:
        with np.errstate(all="ignore"):
            widest = self._mixture.deflator_deviations(self.last_day)[0]
            return bool(widest <= MOST_DEFLATOR_DEVIATION) and self._grid.holds_its_paths

    @functools.cached_property
    def needs_tilt(self) -> bool:
        return bool(self._mixture.deflator_deviations(self.last_day)[0] > _TILTED_FROM_DEVIATION)

    def on_grid(self, days: Ints) -> tuple[Basis, Sample]:
        return FeatureBasis(self, TableBonds(self._grid.tables)), self._grid

    def accrual_deviations(self, days: Array | int, flows: Array) -> Floats:
        """At the local vol of the strike: only rates near it have any time value left."""
        years = np.maximum(flows["end_day"] - days, 0) / DAYS_PER_YEAR
        excess = self.strike_rates(flows)
        # Three quarters of the variance come from the period's first third.
        vols = self._mixture.vols(days + 0.25 * DAYS_PER_YEAR * years, excess[:, None])[:, 0]
        reversion = self._mixture.speeds @ self._mixture.weights
        return np.asarray(vols * np.sqrt(years**3 / 3) * np.exp(-0.375 * reversion * years))

    def daily_vols(self) -> Floats:
        return self._mixture.sigmas_on(np.arange(self.last_day))

    def step_days(self, days: Ints) -> Ints:
        changes = self._mixture.step_days.astype(np.int64)
        days = np.union1d(days, changes[changes < days[-1]])
        gaps = np.diff(days)
        counts = -(-gaps // self._longest_step_days)
        gap, place = expand(counts)
        return np.append(days[gap] + gaps[gap] * place // counts[gap], days[-1])

    def simulator(self, days: Ints, deflated: Bools) -> Simulator:
        """Steps are short enough that the bank account needs no noise of its own."""
        steps = np.zeros(days.size - 1, mixture_dynamics.STEP)
        steps["half_years"] = 0.5 * np.diff(days) / DAYS_PER_YEAR
        steps["drift"], steps["is_deflated"] = np.diff(self._grid.log_shift[days]), deflated[1:]
        steps["core"], steps["stretch"] = self._grid.lattice.shape(days[1:])
        firsts = range(0, steps.size, _STEPS_AT_ONCE)
        moves = np.concatenate([self._moves(days[n : n + _STEPS_AT_ONCE + 1]) for n in firsts])
        return functools.partial(mixture_dynamics.simulate, steps, moves)

    def _moves(self, days: Ints) -> Floats:
        """Kloeden and Platen's weak scheme of order two, with coefficients at the step's middle."""
        core, stretch = self._grid.lattice.shape(days)
        x, bump = core[:-1, None] * np.sinh(stretch[:-1, None] * GRID), 0.05 * core[1:, None]
        middle, years = 0.5 * (days[1:] + days[:-1]), np.diff(days)[:, None] / DAYS_PER_YEAR
        (a, a1, a2), (b, b1, b2) = (
            (at, (up - down) / (2 * bump), (up - 2 * at + down) / bump**2)
            for coefficient in (self._mixture.drifts, self._mixture.vols)
            for down, at, up in [[coefficient(middle, x + side * bump) for side in (-1, 0, 1)]]
        )
        bend = 0.5 * b * b1 * years
        level = a * years + 0.5 * (a * a1 + 0.5 * a2 * b * b) * years**2 - bend
        slope = np.sqrt(years) * (b + 0.5 * (a1 * b + a * b1 + 0.5 * b2 * b * b) * years)
        rows = [level, slope, bend]
        if self.needs_tilt:
            last = np.array([self.last_day])
            bonds = np.concatenate([self._grid.tables(day, last) for day in days[:-1].tolist()])
            moves = np.gradient(np.log(np.maximum(bonds, 1e-30)), axis=1) / np.gradient(x, axis=1)
            rows.append(np.clip(slope * moves, -_MOST_TILT, 0))
        return np.stack(rows, axis=1)
