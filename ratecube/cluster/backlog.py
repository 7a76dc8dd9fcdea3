"""What a store still lacks of a plan."""

from collections.abc import Iterator

import numpy as np

from ratecube.cluster.store import StoreUpdate
from ratecube.cluster.tasks import Block
from ratecube.scenarios.analysis import SplitAnalysis
from ratecube.scenarios.plan import Plan


class Backlog:
    """Blocks are made as they are asked for."""

    def __init__(self, plan: Plan, update: StoreUpdate) -> None:
        self._plan, self._update = plan, update
        self._positions = {
            group: update.layouts[group].positions_of(layout)
            for group, layout in update.planned.items()
        }
        self._pending = {
            group: update.lacking(group, update.layouts[group])[np.ix_(at["scenario"], at["date"])]
            for group, at in self._positions.items()
        }
        self.cells = sum(int(pending.sum()) for pending in self._pending.values())

    def part_count(self, group: str) -> int:
        analysis = self._plan.work.analyses[group]
        return analysis.part_count if isinstance(analysis, SplitAnalysis) else 1

    def blocks(self) -> Iterator[Block]:
        """The groups take turns, so that the rate of progress is steady."""
        url = self._update.files.url
        for row, scenario in enumerate(self._plan.work.scenarios):
            blocks = []
            for group, at in self._positions.items():
                dates = np.flatnonzero(self._pending[group][row])
                sizes = self._update.layouts[group].chunk_sizes
                chunks = at["date"][dates] // sizes["date"]
                for own in (
                    np.split(dates, np.flatnonzero(np.diff(chunks)) + 1) if dates.size else ()
                ):
                    cells = {"scenario": at["scenario"][[row]], "date": at["date"][own]}
                    blocks.append(
                        Block(url, group, scenario, self._plan.days[own], at | cells, sizes)
                    )
            yield from sorted(blocks, key=lambda block: block.days[0])

    def is_split(self, block: Block) -> bool:
        return self.part_count(block.group) > 1 and block.days.size == 1

    def missing_parts(self, block: Block) -> list[int]:
        done = set(self._update.files.names(block.parts_folder))
        return [part for part in range(self.part_count(block.group)) if str(part) not in done]

    def task_count(self, most: int) -> int:
        """How many tasks could run side by side, counted no further than ``most``."""
        count = 0
        for block in self.blocks():
            count += self.part_count(block.group) if self.is_split(block) else 1
            if count >= most:
                return most
        return count
