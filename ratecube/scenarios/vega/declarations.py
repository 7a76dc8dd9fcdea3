"""The settings and variables that every vega model has."""

from pydantic import Field

from ratecube.kernels.hull_white_fit import MAX_REVERSION, MIN_REVERSION
from ratecube.limits import Limit
from ratecube.scenarios.analysis import HISTORY_NEEDED, SCORED_THROUGH, Variable
from ratecube.scenarios.settings import Settings

FEWEST_CHANGES = 60
COMPONENTS = "The principal components that a move is reduced to. With 0, every node counts."
WEIGHTED = "Weigh each component by its share of their variance."
RIDGE = "Shrinks the parameters' shifts."


class VegaSettings(Settings):
    components: int = Field(0, ge=0, le=Limit.LABELS.most, description=COMPONENTS)
    variance_weighted: bool = Field(False, description=WEIGHTED)
    ridge: float = Field(0.001, ge=0, description=RIDGE)
    window_days: int = Field(
        756, ge=FEWEST_CHANGES, description="The accepted dates behind the components."
    )
    bermudan_mean_reversion: float | None = Field(
        None,
        ge=MIN_REVERSION,
        le=MAX_REVERSION,
        description="Of the Bermudans' Hull-White model. By default, fitted to the day's surface.",
    )


_MONEY, _PER_BP = "currency", "currency/bp"
_NODE, _PARAMETER = ("expiry", "tenor"), ("parameter",)
VEGA_VARIABLES = (
    Variable("vega", _NODE, _PER_BP, "the vega surface: risk along the model's directions"),
    Variable("node_vega", _NODE, _PER_BP, "the direct slope in each quote"),
    Variable("npv", ("trade",), _MONEY, "value on the market's vols"),
    Variable("trade_vega", ("trade",), _PER_BP, "the slope in all quotes together"),
    Variable("parameter_value", _PARAMETER, "1", "as fitted"),
    Variable("pnl_up", _PARAMETER, _MONEY, "P&L of its bump up"),
    Variable("pnl_down", _PARAMETER, _MONEY, "P&L of its bump down"),
    Variable("sensitivity", _PARAMETER, _PER_BP, "the slope, per 0.0001 of the parameter"),
    Variable("component_shape", ("component", *_NODE), "1", "of past changes; its length is 1"),
    Variable("variance_share", ("component",), "1", "of all the past changes' variance"),
    Variable("score_jacobian", ("component", "parameter"), "1", "its score's slope, in decimals"),
    Variable("parameter_shift", _PARAMETER, "1", "implied by the move to the next accepted date"),
    Variable("pnl_by_parameter", _PARAMETER, _MONEY, "slope times shift"),
    Variable("pnl_explained", (), _MONEY, "their sum, which is also vega times the move"),
    Variable("pnl_node_vega", (), _MONEY, "node_vega times the move"),
    Variable("pnl_actual", (), _MONEY, "of repricing on the moved vols, with curve and time held"),
    Variable("bermudan_mean_reversion", (), "1/year", "of the Bermudans' model, if there are any"),
    Variable("has_smile", (), "1", "1 if the date's cube priced the options, else 0"),
    Variable("trade_status", ("trade",), "1", "what became of the trade", is_status=True),
    HISTORY_NEEDED,
    SCORED_THROUGH,
)
