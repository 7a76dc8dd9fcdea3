"""From the job's [[scenario]] tables to its scenarios."""

import functools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ratecube.errors import InputError
from ratecube.limits import Limit
from ratecube.market.periods import Period, iso, to_day
from ratecube.market.readers.shocks import SCENARIO_COLUMNS, ShockRow, read_shocks
from ratecube.market.readers.tables.table import load_table
from ratecube.scenarios.inputs import Inputs, needed
from ratecube.scenarios.job import CheckedJob
from ratecube.scenarios.past_moves import PastMoves
from ratecube.scenarios.registry import load_model
from ratecube.scenarios.scenario_table import ScenarioTable
from ratecube.scenarios.shocks import RateMove, Scenario, Shock

_PLAIN_KEYS = {"rates_bp", "vol_factor", "vol_bp", "hazard_bp"}


class ScenarioSets:
    def __init__(self, job: CheckedJob, inputs: Inputs) -> None:
        self._job, self._inputs = job, inputs
        self.scenarios: dict[str, Scenario] = {}
        self.warnings: list[str] = []
        for table in job.scenarios:
            plain = table.model_dump(mode="json", exclude_defaults=True, include=_PLAIN_KEYS)
            shock = table.shock
            for made in self._expand(table):
                if made.name in self.scenarios:
                    raise self._error(table, f"the name {made.name!r} is taken. Choose another.")
                self.scenarios[made.name] = replace(
                    made, shock=made.shock.then(shock), recipe=made.recipe | plain
                )
                Limit.SCENARIOS.enforce(len(self.scenarios) - 1, job.name)

    def _error(self, table: ScenarioTable, text: str) -> InputError:
        return InputError(f"{self._job.name}, [[scenario]] {table.name!r}: {text}")

    def _expand(self, table: ScenarioTable) -> Iterator[Scenario]:
        if table.shocks:
            yield from self._from_file(table)
        elif table.cone:
            yield from self._from_cone(table)
        elif table.move_from or table.move_days:
            moves = PastMoves(self._inputs, relative=table.vol_move == "relative")
            yield from (self._dated_moves if table.move_from else _latest_moves)(table, moves)
        else:
            yield Scenario(table.name)

    def _dated_moves(self, table: ScenarioTable, moves: PastMoves) -> Iterator[Scenario]:
        start, end = to_day(needed(table.move_from)), to_day(needed(table.move_to))
        if table.move_days:
            days = moves.days[(moves.days >= start) & (moves.days <= end)]
            pairs = zip(days, days[table.move_days :], strict=False)
            named = {f"{table.name} {iso(first)}": (first, last) for first, last in pairs}
            if not named:
                raise self._error(
                    table,
                    f"a move of {table.move_days} needs {table.move_days + 1} accepted dates, and "
                    f"{table.move_from} to {table.move_to} has {days.size}. Widen the window.",
                )
        else:
            for day in {start, end}.difference(moves.days.tolist()):
                nearest = moves.days[np.argsort(np.abs(moves.days - day))[:1]]
                raise self._error(
                    table,
                    f"{iso(day)} lacks a curve or accepted vols. Choose a date that has them"
                    f"{''.join(f', such as {iso(other)}' for other in nearest)}.",
                )
            named = {table.name: (start, end)}
        if max(map(max, named.values())) > self._inputs.days[0]:
            self.warnings.append(
                f"scenario {table.name!r} takes a move that was not yet known on "
                f"{iso(self._inputs.days[0])}. For a backtest, give move_days and count instead."
            )
        for name, (first, last) in named.items():
            yield _fixed(name, moves.between(first, last))

    def _from_cone(self, table: ScenarioTable) -> Iterator[Scenario]:
        """With the job's settings for that cone, if it has any."""
        if not self._inputs.vols:
            raise self._error(table, 'a cone needs vols. Add vols = "vols.csv" under [market].')
        model = load_model("cones", needed(table.cone))
        settings = self._job.models.get(f"cones/{table.cone}") or model.settings_type()
        cone: Any = model(settings, self._inputs)
        horizon = Period.parse(needed(table.horizon))
        for path in range(needed(table.count)):
            recipe = {"cone": table.cone, "horizon": table.horizon, **cone.law_recipe()}
            drawn = functools.partial(cone.draw, horizon, path)
            yield Scenario(f"{table.name} {path + 1}", Shock(), recipe, drawn, cone.history_needed)

    def _from_file(self, table: ScenarioTable) -> Iterator[Scenario]:
        source, inputs = self._job.source("shocks", needed(table.shocks)), self._inputs
        grid, sets = inputs.smile_grid if inputs.vols else None, inputs.netting_sets
        labels = (grid.expiries, grid.tenors) if grid else ((), ())
        counterparties = dict.fromkeys(sets.counterparty) if sets else ()
        rows: defaultdict[str, list[ShockRow]] = defaultdict(list)
        for row in read_shocks(
            load_table(source, "shocks", SCENARIO_COLUMNS), *labels, counterparties
        ):
            rows[row.scenario].append(row)
        for name, own in rows.items():
            yield _fixed(f"{table.name} {name}", _added_up(own, *labels))


def _fixed(name: str, shock: Shock) -> Scenario:
    return Scenario(name, shock, {"shocks": shock.digest()})


def _latest_moves(table: ScenarioTable, moves: PastMoves) -> Iterator[Scenario]:
    length = needed(table.move_days)
    for back in range(needed(table.count)):
        recipe = {"move_days": length, "vol_move": table.vol_move}
        drawn = functools.partial(moves.latest, length, back)
        yield Scenario(f"{table.name} {back + 1}", Shock(), recipe, drawn, length + back + 1)


def _added_up(
    rows: list[ShockRow], expiries: tuple[Period, ...], tenors: tuple[Period, ...]
) -> Shock:
    factors, sizes_bp = (
        np.ones((len(expiries), len(tenors))),
        np.zeros((len(expiries), len(tenors))),
    )
    rates = {row.tenor: row.rates_bp for row in rows if not np.isnan(row.rates_bp)}
    moves = [RateMove.parallel(rates.pop(None))] if None in rates else []
    if by_tenor := {tenor: size for tenor, size in rates.items() if tenor}:
        moves.append(RateMove.alike(dict(sorted(by_tenor.items()))))
    for row in rows:
        if expiries and not (np.isnan(row.vol_factor) and np.isnan(row.vol_bp)):
            nodes = (
                expiries.index(row.expiry) if row.expiry else slice(None),
                tenors.index(row.tenor) if row.tenor else slice(None),
            )
            factors[nodes] *= 1.0 if np.isnan(row.vol_factor) else row.vol_factor
            sizes_bp[nodes] += 0.0 if np.isnan(row.vol_bp) else row.vol_bp
    hazards = sorted(
        (row.counterparty, row.hazard_bp) for row in rows if not np.isnan(row.hazard_bp)
    )
    return Shock(tuple(moves), factors, sizes_bp, tuple(hazards))
