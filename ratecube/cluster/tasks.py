"""What runs on a worker. Each task writes its own results and returns next to nothing."""

import functools
import io
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ratecube.cluster.files import CHUNK_CODEC, StoreFiles
from ratecube.cluster.layout import Positions
from ratecube.scenarios.analysis import Arrays, SplitAnalysis
from ratecube.scenarios.plan import Work
from ratecube.store_format import read_root_attributes
from ratecube.version import __version__

PARTS_FOLDER = "_parts"


@dataclass(frozen=True)
class Block:
    """The pending cells of one chunk."""

    url: str
    group: str
    scenario: str
    days: Positions
    positions: dict[str, Positions]  # in the store, by dim
    chunk_sizes: dict[str, int]

    @property
    def parts_folder(self) -> str:
        """Finished parts wait here until their cell is merged, so that they outlive a run."""
        cell = f"{self.positions['scenario'][0]}-{self.days[0]}"
        return f"{PARTS_FOLDER}/{__version__}/{self.group}/{cell}"


@functools.cache
def _use_one_thread() -> None:
    """Dask owns the parallelism, and a threaded BLAS may sum in another order."""
    threadpool_limits(1)


def probe(url: str) -> tuple[str, bool]:
    """The worker's version, and whether it sees the store."""
    return __version__, read_root_attributes(url) is not None


def _write(work: Work, block: Block, results: Arrays) -> None:
    variables = work.analyses[block.group].stored_variables
    StoreFiles(block.url).write_cells(
        block.group, variables, block.positions, block.chunk_sizes, results
    )


def compute_block(work: Work, block: Block) -> None:
    _use_one_thread()
    analysis = work.analyses[block.group]
    _write(work, block, analysis.compute(work.scenarios[block.scenario], block.days))


def _split_analysis(work: Work, block: Block) -> SplitAnalysis[Any, Any]:
    _use_one_thread()
    analysis = work.analyses[block.group]
    assert isinstance(analysis, SplitAnalysis)
    return analysis


def prepare_cell(work: Work, block: Block) -> object:
    return _split_analysis(work, block).prepare(work.scenarios[block.scenario], int(block.days[0]))


def compute_part(work: Work, block: Block, prepared: object, part: int) -> None:
    packed = io.BytesIO()
    np.savez(
        packed, allow_pickle=False, **_split_analysis(work, block).compute_part(prepared, part)
    )
    content = CHUNK_CODEC.encode(packed.getbuffer())
    StoreFiles(block.url).write(f"{block.parts_folder}/{part}", content)


def merge_cell(work: Work, block: Block, prepared: object, _parts_done: list[None]) -> None:
    analysis, files = _split_analysis(work, block), StoreFiles(block.url)

    def read_part(part: int) -> Arrays:
        key = f"{block.parts_folder}/{part}"
        try:
            packed = CHUNK_CODEC.decode(files.read(key))
        except RuntimeError:
            files.remove(key)
            raise OSError(f"{key} was damaged, and the next run will compute it again") from None
        return dict(np.load(io.BytesIO(packed)))

    _write(work, block, analysis.merge(prepared, map(read_part, range(analysis.part_count))))
    files.remove(block.parts_folder)
