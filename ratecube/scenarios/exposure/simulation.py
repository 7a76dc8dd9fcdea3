"""Running a compiled book over batches of paths."""

import functools
from collections.abc import Iterable
from itertools import groupby

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.kernels.exposure_program import Sums, Workspace
from ratecube.kernels.exposure_sums import add_batch
from ratecube.kernels.path_values import share_out
from ratecube.scenarios.analysis import Arrays
from ratecube.scenarios.exposure.noise import SCRAMBLES, Batch, Noise, batches, paths_by_scramble
from ratecube.scenarios.exposure.program import Compiled
from ratecube.scenarios.exposure.quantiles import PILOT_PATHS, Bins, brackets
from ratecube.scenarios.exposure.state_model import StateModel

BATCH_PATHS = 512
_PILOT = Batch(SCRAMBLES, 0, PILOT_PATHS)
_RECOUNTED_AT_ONCE = 200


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
        self._horizons = horizon_days.size
        most_points = max(int(paths_by_scramble(paths)[0]), PILOT_PATHS)
        self._noise = Noise(seed, compiled.days, horizon_days, most_points)
        self._simulate = model.simulator(
            compiled.days, compiled.deflated, with_second_noise=compiled.accrues
        )
        pilot = [brackets(values, quantiles, paths) for values in self.exposures(_PILOT)]
        self._bins = Bins.within(*np.concatenate(pilot, axis=1))

    def _workspace(self, paths: int) -> tuple[Workspace, Floats]:
        program, days = self.program, self._compiled.days.size

        def most(record: str) -> Floats:
            return np.empty((np.diff(program.first[record]).max(), paths))

        work = Workspace(
            states=np.empty((days, paths)),
            deflators=np.empty((days, paths)),
            exercised=np.empty((program.exercises.size, paths), dtype=np.int8),
            rows=most("row"),
            claims=most("claim"),
            options=most("option"),
            balances=np.empty((program.opening_balances.size, paths)),
            exposures=most("entry"),
            scratch=np.empty(paths),
        )
        return work, np.empty((days * self._compiled.accrues, paths))

    def _blank_sums(self) -> Sums:
        program = self.program
        shapes = (program.entries.size, program.entries.size, program.row_polynomials.shape)
        return Sums._make(map(np.zeros, (*shapes, program.holdings.size, self._trade_count)))

    def _draw(self, keys: Array, first: int, work: Workspace, second_noise: Floats) -> None:
        self._noise.fill(keys, first, work.states, second_noise)
        self._simulate(work.states, second_noise, work.deflators)

    def exposures(self, batch: Batch) -> Iterable[Floats]:
        """Horizon by horizon, each entry's exposure on the batch's paths. The array is reused."""
        (work, second_noise), sums = self._workspace(batch.paths), self._blank_sums()
        self._draw(self._noise.keys(batch.scramble), batch.first, work, second_noise)
        nowhere = Bins.everywhere(np.empty((self.program.entries.size, 0), dtype=bool))
        counts = (nowhere.windows, np.zeros(nowhere.windows.shape, np.int64), np.zeros(0, np.int32))
        for horizon, entries in enumerate(np.diff(self.program.first["entry"])):
            add_batch(self.program, (horizon, horizon + 1), work, sums, *counts)
            yield work.exposures[:entries]

    def run_part(self, part: int, part_count: int) -> Arrays:
        return self._run(batches(self._paths, BATCH_PATHS, part, part_count), self._bins)

    def _run(self, own_batches: Iterable[Batch], bins: Bins) -> Arrays:
        """Sums with a first axis for the scramble, and the counts for quantiles."""
        positive, negative = np.zeros((2, SCRAMBLES, self.program.entries.size))
        trade_cva = np.zeros((SCRAMBLES, self._trade_count))
        above, counts = np.zeros(bins.windows.shape, np.int64), np.zeros(bins.size, np.int32)
        workspace = functools.lru_cache(maxsize=2)(self._workspace)
        for scramble, group in groupby(own_batches, lambda batch: batch.scramble):
            keys, sums = self._noise.keys(scramble), self._blank_sums()
            for batch in group:
                work, second_noise = workspace(batch.paths)
                self._draw(keys, batch.first, work, second_noise)
                add_batch(
                    self.program, (0, self._horizons), work, sums, bins.windows, above, counts
                )
            positive[scramble], negative[scramble] = sums.positive, sums.negative
            trade_cva[scramble] = share_out(self._compiled.shares, sums)
        return {
            "positive": positive,
            "negative": negative,
            "trade_cva": trade_cva,
            "above": above,
            "counts": counts,
        }

    def pfe(self, totals: Arrays) -> Floats:
        """(entry, quantile). In the rare case that one left its bracket, the paths run again."""
        values = self._bins.read(totals["above"], totals["counts"], self._quantiles, self._paths)
        missed = np.flatnonzero(np.isnan(values))
        for first in range(0, missed.size, _RECOUNTED_AT_ONCE):
            wanted = np.zeros(values.shape, dtype=bool)
            wanted.flat[missed[first : first + _RECOUNTED_AT_ONCE]] = True
            bins = Bins.everywhere(wanted)
            again = self._run(batches(self._paths, BATCH_PATHS), bins)
            found = bins.read(again["above"], again["counts"], self._quantiles, self._paths)
            values[wanted] = found[wanted]
        return values
