"""What runs on a worker. Each task writes its own results and returns next to nothing."""

import functools
import io
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import ratecube
from ratecube.cluster.chunks import CHUNK_CODEC, Chunks, unpack
from ratecube.cluster.files import StoreFiles
from ratecube.cluster.layout import Positions
from ratecube.cluster.lease import holds_store
from ratecube.errors import RunError, StoreError, without_credentials
from ratecube.scenarios.analysis import Arrays, SplitAnalysis
from ratecube.scenarios.plan import Work
from ratecube.version import __version__

PARTS_FOLDER = "_parts"


class UnfitWorkerError(RunError):
    """The message goes on from "Worker <address> "."""


@dataclass(frozen=True)
class Target:
    """Where a run's tasks write."""

    url: str
    token: str
    version: str = __version__  # the driver's

    def open(self) -> StoreFiles:
        if self.version != ratecube.__version__:
            raise UnfitWorkerError(
                f"runs ratecube {ratecube.__version__}. Install {self.version} there."
            )
        files = StoreFiles(self.url)
        if not holds_store(files, self.token):
            raise UnfitWorkerError(
                f"cannot see the store {without_credentials(self.url)} as the driver does. "
                "Put the store on a filesystem that all workers share, or on S3."
            )
        return files


@dataclass(frozen=True)
class Block:
    """The pending cells of one chunk."""

    target: Target
    group: str
    scenario: str
    days: Positions
    positions: dict[str, Positions]  # in the store, by dim
    chunk_sizes: dict[str, int]
    among_others: bool  # the chunk has finished cells too
    parts: int

    @property
    def name(self) -> str:
        return f"/{self.group}, scenario {self.scenario!r}, from {self.days[0].astype('M8[D]')}"

    @property
    def parts_folder(self) -> str:
        """Finished parts wait here until their cell is merged, so that they outlive a run."""
        cell = f"{self.positions['scenario'][0]}-{self.days[0]}"
        return f"{PARTS_FOLDER}/{__version__}/{self.group}/{cell}"


@functools.cache
def _use_one_thread() -> None:
    """Dask owns the parallelism, and a threaded BLAS may sum in another order."""
    threadpool_limits(1)


def probe(target: Target) -> None:
    target.open()


def _write(work: Work, block: Block, results: Arrays) -> None:
    variables = work.analyses[block.group].stored_variables
    chunks = Chunks(block.target.open(), block.group, variables, block.chunk_sizes)
    chunks.write_cells(block.positions, results, among_others=block.among_others)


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
    block.target.open()
    return _split_analysis(work, block).prepare(work.scenarios[block.scenario], int(block.days[0]))


def compute_part(work: Work, block: Block, prepared: object, part: int) -> None:
    packed = io.BytesIO()
    np.savez(
        packed, allow_pickle=False, **_split_analysis(work, block).compute_part(prepared, part)
    )
    content = CHUNK_CODEC.encode(packed.getbuffer())
    block.target.open().write(f"{block.parts_folder}/{part}", content)


def merge_cell(work: Work, block: Block, prepared: object, _parts_done: list[None]) -> None:
    analysis, files = _split_analysis(work, block), block.target.open()

    def read_part(part: int) -> Arrays:
        key = f"{block.parts_folder}/{part}"
        if (packed := unpack(files.read(key))) is None:
            files.remove(key)
            raise StoreError(f"{key} was damaged.")
        return dict(np.load(io.BytesIO(packed)))

    _write(work, block, analysis.merge(prepared, map(read_part, range(block.parts))))
    files.remove(block.parts_folder)
