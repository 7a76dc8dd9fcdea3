"""An ORE portfolio file. Every trade that would be priced otherwise than it says is named."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ratecube.errors import InputError, counted, without_credentials
from ratecube.kernels.arrays import Array, Ints
from ratecube.limits import Limit
from ratecube.market.coupons import Coupons, Exercises, TermRates
from ratecube.market.day_counts import DAY_COUNTS
from ratecube.market.readers.columns import cell_text
from ratecube.market.readers.formats.files import find_files
from ratecube.market.readers.formats.xml_records import Element, read_records
from ratecube.market.readers.ore.elements import RefusedError
from ratecube.market.readers.ore.legs import Leg
from ratecube.market.readers.ore.trade import Trade, read_trade
from ratecube.market.stated_trades import StatedTrades
from ratecube.market.trades import MARKETS, Dates

_MOST_REASONS_SHOWN = 200


class PortfolioReader:
    def __init__(
        self, currency: str | None, counterparties: Mapping[str, str] | None, valuation_days: Ints
    ) -> None:
        """``counterparties`` are those of the job's netting sets, by set, if it has any."""
        self.currency, self._counterparties, self._days = currency, counterparties, valuation_days
        self._trades: dict[str, Trade] = {}
        self._ids: set[str] = set()
        self._faults: list[str] = []
        self._unlisted: list[str] = []
        self._coupon_count = 0

    def read(self, pattern: str) -> StatedTrades:
        for location in find_files(pattern):
            take = partial(self._take, without_credentials(location))
            read_records(location, "Portfolio", "Trade", take)
        name = without_credentials(pattern)
        if self._unlisted:
            more = counted(len(self._unlisted), "more trade")
            self._faults.append(f"{name}: and {more}: {', '.join(self._unlisted)}.")
        if self._faults:
            raise InputError("\n".join(self._faults))
        if not self._trades:
            raise InputError(f"{name}: there is no <Trade>. Add some, or check the path.")
        return _as_columns(self._trades)

    def _take(self, name: str, element: Element) -> None:
        trade_id = cell_text(element.attributes.pop("id", ""))
        try:
            trade = self._trades[trade_id] = self._checked(element, trade_id)
        except RefusedError as error:
            shown = repr(trade_id[:100])
            if len(self._faults) < _MOST_REASONS_SHOWN:
                self._faults.append(f"{name}, line {error.line}, trade {shown}: {error}")
            else:
                self._unlisted.append(shown)
        else:
            self._coupon_count += (
                trade.contract.fixed.end.size + trade.contract.floating.leg.end.size
            )
        Limit.TRADES.enforce(len(self._trades) + len(self._faults) + len(self._unlisted), name)
        Limit.COUPONS.enforce(self._coupon_count, name)

    def _checked(self, element: Element, trade_id: str) -> Trade:
        if not trade_id:
            raise RefusedError(element, 'has no id. Write it like <Trade id="S1">.')
        if trade_id in self._ids:
            raise RefusedError(element, "repeats an earlier id. Keep one.")
        self._ids.add(trade_id)
        trade = read_trade(element, self._days)
        self.currency = self.currency or trade.currency
        if trade.currency != self.currency:
            raise RefusedError(
                element,
                f"has the <Currency> {trade.currency}, a second one beside {self.currency}. "
                "A job has one currency: move these trades to a job of their own.",
            )
        if self._counterparties is not None:
            _refuse_other_parties(element, trade, self._counterparties)
        return trade


def _refuse_other_parties(
    element: Element, trade: Trade, counterparties: Mapping[str, str]
) -> None:
    if trade.netting_set not in counterparties:
        raise RefusedError(
            element,
            f"has the <NettingSetId> {trade.netting_set[:100]!r}, which netting_sets lacks. "
            "Add the set there, or correct the name.",
        )
    expected = counterparties[trade.netting_set]
    if expected and trade.counterparty not in ("", expected):
        raise RefusedError(
            element,
            f"has the <CounterParty> {trade.counterparty[:100]!r}, but netting_sets gives its set "
            f"to {expected!r}. Correct one of them.",
        )


def _owners(parts: Sequence[Array]) -> Ints:
    return np.repeat(np.arange(len(parts)), [part.size for part in parts])


def _coupons(legs: Sequence[Leg]) -> Coupons:
    columns = map(np.concatenate, zip(*legs, strict=True))
    return Coupons(_owners([leg.start for leg in legs]), *columns)


def _as_columns(trades: Mapping[str, Trade]) -> StatedTrades:
    contracts = [trade.contract for trade in trades.values()]
    floats = [contract.floating for contract in contracts]
    fixed, floating = _coupons([own.fixed for own in contracts]), _coupons([f.leg for f in floats])
    days = [contract.exercise_days for contract in contracts]
    starts = np.concatenate([contract.exercise_starts for contract in contracts])
    last_payment = np.zeros(len(trades), dtype=np.int64)
    for leg in (fixed, floating):
        np.maximum.at(last_payment, leg.trade, leg.payment)
    no, zeros = np.zeros(len(trades), dtype=bool), np.zeros(len(trades), dtype=np.int64)
    markets = {market.name: code for code, market in enumerate(MARKETS)}
    return StatedTrades(
        ids=np.array(list(trades), dtype=object),
        netting_set=np.array([trade.netting_set for trade in trades.values()], dtype=object),
        kind=np.array([int(contract.kind) for contract in contracts]),
        payer=np.array([contract.payer for contract in contracts]),
        position=np.array([contract.position for contract in contracts]),
        physical=np.array([contract.physical for contract in contracts]),
        start=Dates(no, zeros, np.array([own.leg.start[0] for own in floats])),
        end=Dates(no, zeros, np.array([own.leg.end[-1] for own in floats])),
        fixed_rate=np.array([contract.rate for contract in contracts]),
        from_par=no,
        spread=np.array([own.spread for own in floats]),
        float_day_count=np.array([DAY_COUNTS.index(own.day_count) for own in floats]),
        overnight=np.array([not own.rate_index.months for own in floats]),
        index=np.array([own.rate_index.name for own in floats], dtype=object),
        market=np.array([markets[own.rate_index.market] for own in floats]),
        fixed=fixed,
        floating=floating,
        rates=TermRates(*map(np.concatenate, zip(*(own.rates for own in floats), strict=True))),
        rights=Exercises(_owners(days), np.concatenate(days), starts),
        last_payment=last_payment,
    )
