"""What a store still lacks of a plan."""

from collections.abc import Iterator

import numpy as np

from ratecube.cluster.chunks import Chunks
from ratecube.cluster.store import StoreUpdate
from ratecube.cluster.tasks import Block, Target
from ratecube.scenarios.analysis import SplitAnalysis
from ratecube.scenarios.plan import Plan
from ratecube.store_format import CELL_DIMS


class _GroupBacklog:
    def __init__(self, plan: Plan, update: StoreUpdate, group: str) -> None:
        layout, analysis = update.layouts[group], plan.work.analyses[group]
        at = layout.positions_of(update.planned[group])
        self.rows, self._days = at["scenario"], layout.known["date"].values
        self._chunks = Chunks.of(update.files, group, layout)
        # Tasks stay small: they carry no positions for a dim that they fill whole.
        self._positions = {
            dim: own
            for dim, own in at.items()
            if dim not in CELL_DIMS and not np.array_equal(own, range(self._chunks.sizes[dim]))
        }
        self._done = update.done(group, layout)
        self.pending = np.zeros_like(self._done)
        self.pending[np.ix_(at["scenario"], at["date"])] = True
        self.pending &= ~self._done | update.outscored(group, layout)
        self._parts = analysis.part_count if isinstance(analysis, SplitAnalysis) else 1
        starts = np.arange(0, self._days.size, layout.dates_per_chunk)
        self.tasks = int(np.logical_or.reduceat(self.pending, starts, axis=1).sum()) * self._parts

    def blocks(self, target: Target, row: int, scenario: str) -> Iterator[Block]:
        chunks, length = self._chunks, self._chunks.sizes["date"]
        others = self._done[row] & ~self.pending[row]
        for (_, number), dates in chunks.places(self.pending[[row]]):
            yield Block(
                target,
                chunks.group,
                scenario,
                self._days[dates],
                self._positions | {"scenario": np.array([row]), "date": dates},
                chunks.sizes,
                among_others=bool(others[number * length :][:length].any()),
                parts=self._parts if dates.size == 1 else 1,
            )


class Backlog:
    """Blocks are made as they are asked for."""

    def __init__(self, plan: Plan, update: StoreUpdate, token: str) -> None:
        self._scenarios, self._files = list(plan.work.scenarios), update.files
        self._groups = [_GroupBacklog(plan, update, group) for group in update.planned]
        self.target = Target(update.files.url, token)
        self.cells = sum(int(group.pending.sum()) for group in self._groups)
        self.tasks = sum(group.tasks for group in self._groups)

    def blocks(self) -> Iterator[Block]:
        """The groups take turns, so that the rate of progress is steady.

        The last go first: their kernels are the slowest to compile, and their blocks to run.
        """
        for number, scenario in enumerate(self._scenarios):
            blocks = (
                block
                for group in reversed(self._groups)
                for block in group.blocks(self.target, int(group.rows[number]), scenario)
            )
            yield from sorted(blocks, key=lambda block: block.days[0])

    def missing_parts(self, block: Block) -> list[int]:
        done = set(self._files.names(block.parts_folder))
        return [part for part in range(block.parts) if str(part) not in done]
