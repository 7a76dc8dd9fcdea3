"""Running a compiled book over batches of paths."""

import functools
from collections.abc import Iterable
from itertools import groupby

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.exposure_program import Sums, Workspace
from ratecube.kernels.exposure_sums import add_batch
from ratecube.kernels.path_values import share_out
from ratecube.scenarios.analysis import Arrays
from ratecube.scenarios.exposure.paths import PathArrays, Paths, aligned_empty
from ratecube.scenarios.exposure.program import Compiled
from ratecube.scenarios.exposure.quantiles import PILOT_PATHS, Bins, bins_after_pilot, sample_ranks
from ratecube.scenarios.exposure.state_model import StateModel
from ratecube.scenarios.noise import (
    BATCH_PATHS,
    SCRAMBLES,
    Batch,
    batches,
    paths_by_scramble,
)

_RECOUNTED_AT_ONCE = 200
_MOST_FEATURE_VALUES = 1 << 23  # beyond, a batch is cut into pieces


class Simulation:
    def __init__(
        self,
        compiled: Compiled,
        model: StateModel,
        horizon_days: Ints,
        *,
        trade_count: int,
        paths: int,
        quantiles: Floats,
        seed: int,
    ) -> None:
        self._compiled, self.program = compiled, compiled.program
        self._trade_count, self._paths, self._quantiles = trade_count, paths, quantiles
        self._source = Paths(
            model,
            compiled.days,
            main_days=horizon_days,
            deflated=compiled.deflated,
            accrues=compiled.accrues,
            seed=seed,
            most_points=max(int(paths_by_scramble(paths)[0]), BATCH_PATHS),
        )
        halvings = (compiled.features.count * BATCH_PATHS // _MOST_FEATURE_VALUES).bit_length()
        self._piece_paths = BATCH_PATHS >> min(halvings, 5)
        coarse = Bins.of_all_values(np.ones((self.program.entries.size, 1), bool), fine=False)
        self._tilts = model.needs_tilt
        self._bins = Bins.of_all_values(np.ones((len(coarse.windows), 0), bool), fine=False)
        if quantiles.size:
            pilot = self._run(batches(min(paths, PILOT_PATHS)), coarse)
            self._bins = bins_after_pilot(coarse, pilot, quantiles, paths)

    def _workspace(self, paths: int, tilted: bool) -> tuple[Workspace, PathArrays]:
        program, arrays = self.program, self._source.blank(paths, tilted=tilted)

        def most(record: str) -> Floats:
            return aligned_empty(np.diff(program.first[record]).max(), paths)

        work = Workspace(
            states=arrays.states[0],
            features=aligned_empty(self._compiled.features.count, paths),
            deflators=arrays.deflators[0],
            weights=arrays.deflators[-1],
            exercised=np.empty((program.exercises.size, paths), dtype=np.int8),
            rows=most("row"),
            claims=most("claim"),
            options=most("option"),
            balances=aligned_empty(program.opening_balances.size, paths),
            exposures=aligned_empty(1, paths),
            scratch=aligned_empty(paths),
        )
        return work, arrays

    def _blank_sums(self, by_trade: bool) -> Sums:
        program = self.program
        shapes = (program.row_polynomials.shape, program.holdings.shape, (self._trade_count,))
        slopes = [np.zeros(shape) for shape in (shapes if by_trade else ((0, 0), (0,), (0,)))]
        return Sums._make([*np.zeros((2, program.entries.size)), *slopes])

    def run_part(self, part: int, part_count: int, *, by_trade: bool = True) -> Arrays:
        own_batches = batches(self._paths, part, part_count)
        totals = self._run(own_batches, self._bins, tilted=self._tilts, by_trade=by_trade)
        if self._tilts and self._quantiles.size:  # quantiles need the plain paths
            plain = self._run(batches(self._paths, part, part_count), self._bins)
            totals |= {name: plain[name] for name in ("above", "counts")}
        return totals

    def _run(
        self,
        own_batches: Iterable[Batch],
        bins: Bins,
        *,
        tilted: bool = False,
        by_trade: bool = False,
    ) -> Arrays:
        """Sums with a first axis for the scramble, and the counts for quantiles.

        ``trade_cva`` takes a pass back through the program, and is NaN unless ``by_trade``.
        """
        positive, negative = np.zeros((2, SCRAMBLES, self.program.entries.size))
        trade_cva = np.full((SCRAMBLES, self._trade_count), 0.0 if by_trade else np.nan)
        above, counts = np.zeros(bins.windows.shape, np.int64), np.zeros(bins.size, np.int32)
        workspace = functools.lru_cache(maxsize=2)(self._workspace)
        for scramble, group in groupby(own_batches, lambda batch: batch.scramble):
            keys, sums = self._source.keys(scramble), self._blank_sums(by_trade)
            for batch in group:
                for done in range(0, batch.paths, self._piece_paths):
                    work, arrays = workspace(min(batch.paths - done, self._piece_paths), tilted)
                    self._source.fill(keys, batch.first + done, arrays)
                    self._compiled.features.fill(arrays.states, work.features)
                    add_batch(self.program, work, sums, bins.windows, above, counts)
            positive[scramble], negative[scramble] = sums.positive, sums.negative
            if by_trade:
                trade_cva[scramble] = sums.by_trade_option
                by_row_term = self._compiled.features.by_term(sums.by_row_term)
                share_out(self._compiled.shares, by_row_term, sums.by_holding, trade_cva[scramble])
        return {
            "positive": positive,
            "negative": negative,
            "trade_cva": trade_cva,
            "above": above,
            "counts": counts,
        }

    def pfe(self, totals: Arrays) -> Floats:
        """(entry, quantile). In the rare case that one left its bracket, the paths run again."""
        ranks = sample_ranks(self._quantiles, self._paths)
        values = self._bins.values_at(totals, ranks, self._paths)
        missed = np.flatnonzero(np.isnan(values))
        for first in range(0, missed.size, _RECOUNTED_AT_ONCE):
            wanted = np.zeros(values.shape, dtype=bool)
            wanted.flat[missed[first : first + _RECOUNTED_AT_ONCE]] = True
            bins = Bins.of_all_values(wanted, fine=True)
            again = self._run(batches(self._paths), bins)
            values[wanted] = bins.values_at(again, ranks, self._paths)[wanted]
        return values
