"""The [cluster] table: where a job runs. It never changes a result, and stays out of the store."""

from collections.abc import Callable
from typing import Annotated, Self

from pydantic import Field, model_validator

from ratecube.scenarios.settings import Settings

# One line each: they become lines of a batch script.
_Line = Annotated[str, Field(pattern=r"^[^\r\n]+$")]
_Word = Annotated[str, Field(pattern=r"^[\w.,:@+-]+$")]


class TlsFiles(Settings):
    ca: str = Field(description="The certificate of the cluster's authority.")
    cert: str = Field(description="The driver's certificate.")
    key: str = Field(description="The driver's private key.")


class SlurmTable(Settings):
    partition: _Word | None = Field(None, description="By default, the cluster's own default.")
    account: _Word | None = Field(None, description="The account to charge.")
    cores: int = Field(1, ge=1, le=1024, description="Workers in one Slurm job, one a core.")
    memory_gb: float = Field(2.0, gt=0, description="The memory of each worker.")
    walltime: Annotated[str, Field(pattern=r"^(\d+-)?\d+:\d\d:\d\d$")] = Field(
        "04:00:00", description="Each Slurm job's time limit. One that ends is replaced."
    )
    adaptive: bool = Field(
        False, description="Hold no more workers than the work left can use, up to `workers`."
    )
    host: _Word | None = Field(
        None, description="The driver's address as the nodes reach it. By default, its host name."
    )
    directives: list[_Line] = Field([], description='More sbatch options, such as "--qos=high".')
    setup: list[_Line] = Field([], description="Shell commands to run before each job's workers.")


class ClusterTable(Settings):
    workers: int | None = Field(
        None, ge=1, le=10_000, description="How many workers to start. Locally, one a core."
    )
    scheduler: str | None = Field(
        None, description="The address of a standing scheduler, such as `tls://head:8786`."
    )
    tls: TlsFiles | None = Field(None, description="The certificates for a `tls://` scheduler.")
    slurm: SlurmTable | None = Field(None, description="Start the workers as Slurm jobs.")
    stall_seconds: float = Field(
        600.0, gt=0, description="Give up when the cluster has had no worker for this long."
    )

    @model_validator(mode="after")
    def _check_one_place(self) -> Self:
        if self.scheduler and (self.slurm or self.workers):
            other = "slurm" if self.slurm else "workers"
            raise ValueError(f"a standing scheduler has its own workers. Remove it, or {other}.")
        if self.slurm and not self.workers:
            raise ValueError("say how many Slurm workers to start. Add a line like workers = 32.")
        return self

    @property
    def is_local(self) -> bool:
        return not (self.scheduler or self.slurm)

    def overridden(self, workers: int | None, scheduler: str | None) -> Self:
        """By the command's flags: that many local workers, or that scheduler's."""
        if not (workers or scheduler):
            return self
        return self.model_copy(update={"workers": workers, "scheduler": scheduler, "slurm": None})

    def located(self, locate: Callable[[str], str]) -> Self:
        """With its paths made absolute."""
        if not self.tls:
            return self
        files = TlsFiles(**{role: locate(path) for role, path in self.tls})
        return self.model_copy(update={"tls": files})
