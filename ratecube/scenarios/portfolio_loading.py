"""From a job's portfolio files to its checked trades, netting sets, fixings and CDS quotes."""

from dataclasses import replace

import numpy as np

from ratecube.errors import InputError, counted
from ratecube.market.fixings import ANY_INDEX
from ratecube.market.history import digest_columns
from ratecube.market.readers.fixings import read_fixings
from ratecube.market.readers.netting_sets import read_cds, read_netting_sets
from ratecube.market.readers.trades import read_trades
from ratecube.market.trades import Kind
from ratecube.scenarios.input_files import FileLoader, InputRecord, date_span
from ratecube.scenarios.inputs import Inputs
from ratecube.scenarios.job import CheckedJob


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

    def _with_cds(self, inputs: Inputs) -> Inputs:
        table = self._table("cds", "counterparty")
        self.names["counterparty"] = table.names("counterparty")
        cds = read_cds(table)
        described = counted(len(cds.counterparties), "curve") + f" to {cds.tenors[-1].label}"
        if cds.days is None:
            (self.record.digests["cds"],) = cds.digests().values()
        else:
            self.record.digests_by_date["cds"] = cds.digests()
            described += f"; {date_span(cds.days)}"
        self.record.descriptions["cds"] = described
        return replace(inputs, cds=cds)

    def _with_netting_sets(self, inputs: Inputs) -> Inputs:
        table = self._table("netting_sets", "netting_set")
        self.names["netting_set"] = table.names("netting_set")
        sets = read_netting_sets(table, set(self.names.get("counterparty", ())))
        self.record.digests["netting_sets"] = digest_columns(sets)
        margined = sets.margined.sum()
        self.record.descriptions["netting_sets"] = f"{len(sets):,}, of which {margined:,} margined"
        return replace(inputs, netting_sets=sets)

    def _with_trades(self, inputs: Inputs) -> Inputs:
        table, sets = self._table("trades", "trade_id"), self.names.get("netting_set") or None
        trades = read_trades(table, self.conventions, self.currency, sets, inputs.days)
        self.record.digests["trades"] = digest_columns(trades)
        counts = zip(*np.unique(trades.kind, return_counts=True), strict=True)
        kinds = (counted(count, Kind(kind).name.lower()) for kind, count in counts)
        indices = ", ".join(sorted(set(trades.index)))
        self.record.descriptions["trades"] = f"{', '.join(kinds)}; floating on {indices}"
        return replace(inputs, trades=trades)

    def _with_fixings(self, inputs: Inputs) -> Inputs:
        table = self._table("fixings", "date")
        fixings = read_fixings(table)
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
