"""From a checked job to its plan."""

from typing import Any

from ratecube.errors import InputError
from ratecube.limits import Limit
from ratecube.scenarios.analysis import Analysis
from ratecube.scenarios.job import CheckedJob
from ratecube.scenarios.loading import load_inputs
from ratecube.scenarios.market_group import MarketGroup
from ratecube.scenarios.plan import Plan, Work
from ratecube.scenarios.registry import load_model
from ratecube.scenarios.scenario_sets import ScenarioSets
from ratecube.scenarios.settings import Settings


def make_plan(job: CheckedJob) -> Plan:
    models = {group: load_model(*group.split("/")) for group in job.models}
    for group, model in models.items():
        for key in model.needs(job.models[group]):
            if key not in job.files and not (key == "vols" and "cube" in job.files):
                table = "market" if key in type(job.market).model_fields else "portfolio"
                raise InputError(
                    f"{job.name}, [{group.replace('/', '.')}]: this model needs {key}. "
                    f'Add {key} = "{key}.csv" under [{table}].'
                )
    inputs, record = load_inputs(job)
    sets = ScenarioSets(job, inputs)
    Limit.CELLS.enforce(len(sets.scenarios) * inputs.days.size, job.name)
    analyses: dict[str, Analysis[Any]] = {"market": MarketGroup(Settings(), inputs)}
    for group, model in models.items():
        try:
            analyses[group] = model(job.models[group], inputs)
        except InputError as error:
            raise InputError(f"{job.name}, {error}") from None
    return Plan(
        job.name,
        Work(analyses, sets.scenarios),
        inputs.days,
        job.resolved(),
        record.digests_by_date,
        record.digests,
        record.descriptions,
        sets.warnings,
    )
