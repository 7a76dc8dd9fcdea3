"""From a job's portfolio files to its checked trades, netting sets, fixings and CDS quotes."""

import re
from dataclasses import replace

import numpy as np

from ratecube.errors import InputError, counted
from ratecube.market.corners import table_corner
from ratecube.market.fixings import ANY_INDEX, Fixings
from ratecube.market.history import digest_columns
from ratecube.market.readers.portfolio.fixings import FIXING_NAMES, read_fixings
from ratecube.market.readers.portfolio.netting_sets import (
    CDS_NAMES,
    NETTING_SET_NAMES,
    read_cds,
    read_netting_sets,
)
from ratecube.market.readers.portfolio.trade_columns import TRADE_NAMES, without_totals
from ratecube.market.readers.portfolio.trades import read_trades
from ratecube.market.readers.quotes.shared import refuse_second_currency
from ratecube.market.readers.tables.desk_columns import Header, Names
from ratecube.market.readers.tables.table import Table, load_table
from ratecube.market.trade_sample import first_trades
from ratecube.market.trades import Kind, Trades
from ratecube.scenarios.input_files import FileLoader, InputRecord, date_span
from ratecube.scenarios.inputs import Inputs
from ratecube.scenarios.job import CheckedJob

_XML_NAME = re.compile(r"\.xml(\.gz)?($|\?)", re.IGNORECASE)


class PortfolioLoader(FileLoader):
    def __init__(self, job: CheckedJob, record: InputRecord, currency: str | None) -> None:
        super().__init__(job, record, currency)
        self.names: dict[str, list[str]] = {}  # by column, even of a file that has faults

    def load(self, inputs: Inputs) -> Inputs:
        """The faults of all its files are reported together."""
        faults = []
        for key, add in (
            ("cds", self._with_cds),
            ("netting_sets", self._with_netting_sets),
            ("trades", self._with_trades),
            ("fixings", self._with_fixings),
        ):
            try:
                inputs = add(inputs) if key in self.job.files else inputs
            except InputError as error:
                faults.append(str(error))
        if faults:
            raise InputError("\n".join(faults))
        return inputs

    def _load(self, key: str, names: Names) -> Table:
        return load_table(self._source(key), key, names.keys)

    def _header(self, table: Table, names: Names) -> Header:
        header = Header(table, names)
        self.record.corners[table.source.key] = table_corner(table)
        self.currency = refuse_second_currency(table, self.currency)
        return header

    def _with_cds(self, inputs: Inputs) -> Inputs:
        header = self._header(table := self._load("cds", CDS_NAMES), CDS_NAMES)
        self.names["counterparty"] = table.names("counterparty")
        cds = read_cds(header)
        described = counted(len(cds.counterparties), "curve") + f" to {cds.tenors[-1].label}"
        if cds.days is None:
            (self.record.digests["cds"],) = cds.digests().values()
        else:
            self.record.digests_by_date["cds"] = cds.digests()
            described += f"; {date_span(cds.days)}"
        self.record.descriptions["cds"] = described
        return replace(inputs, cds=cds)

    def _with_netting_sets(self, inputs: Inputs) -> Inputs:
        table = self._load("netting_sets", NETTING_SET_NAMES)
        header = self._header(table, NETTING_SET_NAMES)
        self.names["netting_set"] = table.names("netting_set")
        sets = read_netting_sets(header, set(self.names.get("counterparty", ())))
        self.record.digests["netting_sets"] = digest_columns(sets)
        margined = sets.margined.sum()
        self.record.descriptions["netting_sets"] = f"{len(sets):,}, of which {margined:,} margined"
        return replace(inputs, netting_sets=sets)

    def _read_ore_trades(self, path: str, inputs: Inputs) -> Trades:
        from ratecube.market.readers.ore.portfolio import PortfolioReader

        counterparties = dict.fromkeys(self.names.get("netting_set", ()), "")
        if sets := inputs.netting_sets:
            counterparties.update(zip(sets.names, sets.counterparty, strict=True))
        reader = PortfolioReader(self.currency, counterparties or None, inputs.days)
        trades = reader.read(self.job.locate(path))
        self.currency = reader.currency
        return trades

    def _with_trades(self, inputs: Inputs) -> Inputs:
        path, sets = self.job.files["trades"].path, self.names.get("netting_set") or None
        if isinstance(path, str) and _XML_NAME.search(path):
            trades = self._read_ore_trades(path, inputs)
        else:
            header = self._header(without_totals(self._load("trades", TRADE_NAMES)), TRADE_NAMES)
            trades = read_trades(header, self.conventions, self.currency, sets, inputs.days)
        self.record.digests["trades"] = digest_columns(trades)
        counts = zip(*np.unique(trades.kind, return_counts=True), strict=True)
        kinds = (counted(count, Kind(kind).name.lower()) for kind, count in counts)
        indices = ", ".join(sorted(set(trades.index)))
        self.record.descriptions["trades"] = f"{', '.join(kinds)}; floating on {indices}"
        self.record.corners["trades"] = table_corner(first_trades(trades, int(inputs.days[0])))
        return replace(inputs, trades=trades)

    def _read_fixings(self, wanted: set[str]) -> tuple[Fixings | None, Table]:
        """None if ORE's file has no rate that is wanted."""
        try:
            table = self._load("fixings", FIXING_NAMES)
            return read_fixings(self._header(table, FIXING_NAMES), wanted), table
        except InputError:
            from ratecube.market.readers.ore.fixings import load_ore_fixings

            lines = load_ore_fixings(self._source("fixings"), wanted)
            if lines is None:
                raise
        lines.source.remark("read as ORE's fixings, in decimals")
        header = self._header(lines, FIXING_NAMES)
        return read_fixings(header, wanted) if len(lines) else None, lines

    def _with_fixings(self, inputs: Inputs) -> Inputs:
        fixings, table = self._read_fixings(set(inputs.trades.index if inputs.trades else ()))
        if fixings is None:
            self.record.digests_by_date["fixings"] = {}
            self.record.descriptions["fixings"] = "none of the trades' indices"
            del self.record.corners["fixings"]
            return inputs
        if inputs.trades and ANY_INDEX in fixings.indices:
            today = int(inputs.days[-1])
            begun = inputs.trades.term(today)[0] <= inputs.trades.spot_days(today)
            if len(indices := sorted(set(inputs.trades.index[begun]))) > 1:
                raise InputError(
                    f"{table.name}, header: the trades float on {', '.join(indices)}. "
                    "Add a column 'index' that says which of them each rate is."
                )
        self.record.digests_by_date["fixings"] = fixings.digests()
        named = ", ".join(fixings.indices) or "one index"
        self.record.descriptions["fixings"] = f"{date_span(fixings.days)}; {named}"
        return replace(inputs, fixings=fixings)
