"""The report's sections. Each module yields those for which the store has results."""

from ratecube.report.reader import Store
from ratecube.report.sections import (
    cones,
    exposure,
    fits,
    market,
    parameters,
    smiles,
    statuses,
    vega,
)
from ratecube.report.views import Section


def sections(store: Store) -> list[Section]:
    in_order = (market, fits, smiles, parameters, cones, vega, exposure, statuses)
    return [section for module in in_order for section in module.sections(store)]
