"""A job: what to read, under which scenarios, and which models to run."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import urljoin

from ratecube.errors import InputError, suggest, without_credentials
from ratecube.limits import Limit
from ratecube.market.readers.source import Source
from ratecube.scenarios.cluster_table import ClusterTable
from ratecube.scenarios.job_file import read_job_file
from ratecube.scenarios.job_tables import InputFile, MarketTable, PortfolioTable, TopLevel
from ratecube.scenarios.registry import ANALYSES, load_model
from ratecube.scenarios.scenario_table import ScenarioTable
from ratecube.scenarios.settings import Settings, read_table
from ratecube.scenarios.shocks import BASE


class CheckedJob:
    """A job's tables with every key checked. No data file has been opened yet."""

    def __init__(self, tables: Mapping[str, Any], name: str, folder: str) -> None:
        self.name = name
        self._folder = folder
        known = [*TopLevel.model_fields, "market", "portfolio", "scenario", "cluster", *ANALYSES]
        for key in tables:
            if key not in known:
                raise InputError(f"{name}: the key {key!r} is unknown. {suggest(key, known)}")
        top = {key: tables[key] for key in TopLevel.model_fields if key in tables}
        if isinstance(top.get("store"), os.PathLike):
            top["store"] = os.fspath(top["store"])
        self.top = read_table(TopLevel, top, name, "")
        self.market = read_table(MarketTable, tables.get("market", {}), name, "[market]")
        portfolio = tables.get("portfolio", {})
        self.portfolio = read_table(PortfolioTable, portfolio, name, "[portfolio]")
        cluster = read_table(ClusterTable, tables.get("cluster", {}), name, "[cluster]")
        self.cluster = cluster.located(self.locate)
        self.scenarios = self._read_scenarios(tables.get("scenario", []))
        self.models = {
            f"{analysis}/{model}": settings
            for analysis in ANALYSES
            if analysis in tables
            for model, settings in self._read_models(analysis, tables[analysis]).items()
        }

    @property
    def files(self) -> dict[str, InputFile]:
        keys = (*self.market, *self.portfolio)
        return {key: value for key, value in keys if isinstance(value, InputFile)}

    @property
    def store(self) -> str:
        return self.locate(self.top.store)

    def locate(self, path: str) -> str:
        """A path of the job as an absolute path or a URL."""
        if "://" in path:
            return path
        path = path.replace("\\", "/")  # so that a job written on Windows runs anywhere
        if "://" in self._folder and not Path(path).is_absolute():
            scheme, _, rest = self._folder.partition("://")
            return scheme + urljoin(f"http://{rest}/", path).removeprefix("http")
        return str(Path(self._folder, Path(path).expanduser()))

    def source(self, key: str, file: InputFile) -> Source:
        location = self.locate(file.path) if isinstance(file.path, str) else file.path
        return Source(key, location, {name: value for name, value in file if value is not None})

    def resolved(self) -> dict[str, Any]:
        """The job with its defaults filled in, as plain data that holds no credentials."""
        tables: dict[str, Any] = {
            "seed": self.top.seed,
            "market": self._dump(self.market),
            "portfolio": self._dump(self.portfolio),
            "scenario": [self._dump(scenario) for scenario in self.scenarios],
        }
        for group, settings in self.models.items():
            analysis, model = group.split("/")
            tables.setdefault(analysis, {})[model] = self._dump(settings)
        return tables

    def _dump(self, table: Settings) -> dict[str, Any]:
        files = {key: value for key, value in table if isinstance(value, InputFile)}
        plain = table.model_dump(mode="json", exclude_none=True, exclude=set(files))
        for key, file in files.items():
            plain[key] = file.model_dump(mode="json", exclude_none=True, exclude={"path"})
            in_memory = not isinstance(file.path, str)
            plain[key]["path"] = "<in memory>" if in_memory else without_credentials(file.path)
        return plain

    def _read_scenarios(self, tables: object) -> tuple[ScenarioTable, ...]:
        if isinstance(tables, str) or not isinstance(tables, Sequence):
            raise InputError(f"{self.name}: write each scenario as [[scenario]], in two brackets.")
        Limit.SCENARIOS.enforce(len(tables), self.name)
        base = ScenarioTable(name=BASE)
        scenarios = {BASE: base}
        for number, table in enumerate(tables, start=1):
            place = f"[[scenario]] number {number}"
            scenario = read_table(ScenarioTable, table, self.name, place)
            if scenario.name in scenarios and scenario != base:
                taken = "is the unshocked market" if scenario.name == BASE else "is used twice"
                raise InputError(
                    f"{self.name}, {place}: the name {scenario.name!r} {taken}. Choose another."
                )
            scenarios[scenario.name] = scenario
        return tuple(scenarios.values())

    def _read_models(self, analysis: str, table: object) -> dict[str, Settings]:
        """Keys directly under [analysis] go to each of its models that has them."""
        known = ANALYSES[analysis]
        tables = table if isinstance(table, Mapping) else {}
        models = {key: load_model(analysis, key).settings_type for key in tables if key in known}
        shared = {key: value for key, value in tables.items() if key not in known}
        usable = {key for model in models.values() for key in model.model_fields}
        for key, value in shared.items():
            if isinstance(value, Mapping) and key not in usable:
                raise InputError(
                    f"{self.name}, [{analysis}.{key}]: there is no such model. "
                    f"{suggest(key, known)}"
                )
            if models and key not in usable:
                raise InputError(
                    f"{self.name}, [{analysis}]: the key {key!r} is unknown to this job's models. "
                    f"{suggest(key, [*sorted(usable), *known])}"
                )
        if not models:
            raise InputError(
                f"{self.name}, [{analysis}]: no model is named. "
                f"Add a table such as [{analysis}.{next(iter(known))}]."
            )
        settings = {}
        for name, model in models.items():
            inherited = {key: shared[key] for key in shared if key in model.model_fields}
            read_table(model, inherited, self.name, f"[{analysis}]")
            own = {**inherited, **tables[name]} if isinstance(tables[name], Mapping) else None
            settings[name] = read_table(model, own, self.name, f"[{analysis}.{name}]")
        return settings


class Job:
    """A job built in Python. The keywords are the keys and tables of a job file.

    An input may be a path, a URL, or a pandas or xarray object with the file's columns::

        Job(market={"vols": vols, "curves": "curves.csv"}, calibration={"hull_white": {}})

    Raises ``InputError`` for a wrong key or value. Relative paths start at the working folder.
    """

    def __init__(self, **tables: Any) -> None:
        self._checked = CheckedJob(tables, "the job", str(Path.cwd()))


def check_job(job: Job | str | os.PathLike[str]) -> CheckedJob:
    if isinstance(job, Job):
        return job._checked
    location = os.fspath(job)
    is_url = "://" in location
    folder = location.rpartition("/")[0] if is_url else str(Path(location).absolute().parent)
    return CheckedJob(read_job_file(location), without_credentials(location), folder)
