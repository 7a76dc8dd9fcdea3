"""[cones.bootstrap]"""

import math
from functools import cached_property

import numpy as np

from ratecube.kernels.arrays import Array, Floats
from ratecube.kernels.cone_paths import NODES_AT_ONCE, chained_sizes
from ratecube.kernels.order_statistics import sample_quantiles
from ratecube.limits import Limit
from ratecube.market.periods import Period
from ratecube.scenarios.analysis import Variable
from ratecube.scenarios.cones.cone import CONE_VARIABLES, Cone, ConeSettings
from ratecube.scenarios.cones.history import FEWEST_CHANGES
from ratecube.scenarios.inputs import Inputs

_DECAY = 0.97
_BLOCK = Period.of_months(1)


class BootstrapCone(Cone[ConeSettings]):
    """Months of the surface's own past changes, chained at random and scaled to today's pace."""

    settings_type = ConeSettings
    variables = (
        Variable("step_deviation", ("expiry", "tenor"), "1", "of the log vol's next change"),
        *CONE_VARIABLES,
    )
    history_needed = 1 + 2 * FEWEST_CHANGES

    def __init__(self, settings: ConeSettings, inputs: Inputs) -> None:
        super().__init__(settings, inputs)
        months = math.ceil(12 * self.horizons[-1].years)
        Limit.CONE_DRAWS.enforce(settings.paths * months, "[cones.bootstrap]")
        self._draws = np.empty((0, 0), np.float32)

    @cached_property
    def _filtered(self) -> tuple[Floats, Floats]:
        """(row, node): the pace after each change; and the running sum of the changes over the pace
        before them, which starts after a burn-in. A missing change is zero."""
        changes, (counts, _, squares) = self.history.changes, self.history.sums
        lasting = squares / np.maximum(counts, 1)
        recent = lasting.copy()
        for row in range(FEWEST_CHANGES + 1, len(changes)):
            moved = _DECAY * recent[row - 1] + (1 - _DECAY) * changes[row] ** 2
            is_burning_in = counts[row] <= FEWEST_CHANGES
            recent[row] = np.where(np.isnan(moved), recent[row - 1], moved)
            recent[row, is_burning_in] = lasting[row, is_burning_in]
        paces = np.where(counts >= FEWEST_CHANGES, np.sqrt(0.5 * (recent + lasting)), np.nan)
        before = np.roll(np.where(paces > 0, paces, np.nan), 1, axis=0)
        return paces, np.nancumsum(changes / before, axis=0)

    def _walk(self, row: int) -> tuple[Floats, Floats, Floats]:
        """Today's pace, the running sum of the filtered changes (time, node), and their mean."""
        paces, totals = self._filtered
        known = self.history.sums[0, row] >= 2 * FEWEST_CHANGES
        walk = totals[FEWEST_CHANGES : row + 1]
        return np.where(known, paces[row], np.nan), walk, (walk[-1] - walk[0]) / (len(walk) - 1)

    def _starts(self, count: int, blocks: int) -> Array:
        """(pair, block). The draws behind them are the same on every date and for any horizons."""
        if len(self._draws) < blocks:
            shape = (blocks, math.ceil(self.settings.paths / 2))
            self._draws = np.random.default_rng(self.inputs.seed).random(shape, np.float32)
        return np.minimum(self._draws[:blocks].T * count, count - 1).astype(np.uint32, order="C")

    def spread(self, row: int, centre_bp: Floats) -> dict[str, Floats | float]:
        (paces, walk, drift), block = self._walk(row), self.history.steps(row, _BLOCK)
        whole, rest = np.divmod([self.history.steps(row, own) for own in self.horizons], block)
        lengths, count = [block, *np.unique(rest[rest > 0])], len(walk) - block
        part = np.array([lengths.index(length) if length else -1 for length in rest])
        blocks = np.array([walk[n : n + count] - walk[:count] - n * drift for n in lengths]) * paces
        starts = self._starts(count, int((whole + (part >= 0)).max()))

        # With its mirror, a path's quantiles are those of its size.
        shares, nodes = np.abs(2 * self.levels - 1).round(12), np.flatnonzero(~np.isnan(paces))
        ranks = np.unique(np.where(shares > 0, shares, shares.max()))
        rank_of_level = ranks.searchsorted(shares)
        found = np.full((whole.size, paces.size, ranks.size), np.nan)
        sizes = np.empty((whole.size, NODES_AT_ONCE, len(starts)), np.float32)
        for own in np.resize(nodes, (math.ceil(nodes.size / NODES_AT_ONCE), NODES_AT_ONCE)):
            chained_sizes(blocks.take(own, axis=2), whole, part, starts, sizes)
            quantiles = sample_quantiles(sizes.reshape(-1, len(starts)), ranks)
            found[:, own] = quantiles.reshape(whole.size, NODES_AT_ONCE, -1)
        factors = np.exp(np.sign(self.levels - 0.5) * found[..., rank_of_level]).swapaxes(1, 2)

        growths = np.exp(blocks)
        means = sum(
            0.5 * own[0] ** whole[:, None] * np.where(part[:, None] < 0, 1, own[part])
            for own in (growths.mean(axis=1), (1 / growths).mean(axis=1))
        )
        paces = paces.reshape(centre_bp.shape)
        return {
            "step_deviation": paces,
            "vol_bp": centre_bp * factors.reshape(whole.size, -1, *paces.shape),
            "mean_vol_bp": centre_bp * np.reshape(means, (whole.size, *paces.shape)),
            "median_vol_bp": centre_bp + 0 * paces,
        }

    def one_path(self, row: int, horizon: Period, random: np.random.Generator) -> Floats:
        (paces, walk, drift), block = self._walk(row), self.history.steps(row, _BLOCK)
        steps = self.history.steps(row, horizon)
        lengths = np.diff(np.append(np.arange(0, steps, block), steps))
        starts = (random.random(lengths.size) * (len(walk) - block)).astype(np.int64)
        return np.asarray(
            paces * ((walk[starts + lengths] - walk[starts]).sum(axis=0) - steps * drift)
        )
