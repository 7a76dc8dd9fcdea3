"""What a store's results came from, and which of them a new plan contradicts."""

import datetime
import hashlib
import json
import math
from dataclasses import dataclass, field
from typing import Any

from ratecube.cluster.layout import GroupLayout
from ratecube.scenarios.plan import Plan
from ratecube.store_format import FORMAT_VERSION
from ratecube.version import __version__

Attributes = dict[str, Any]
_EPOCH = datetime.date(1970, 1, 1)


def _last_date(plan: Plan, key: str) -> str:
    return str(_EPOCH + datetime.timedelta(days=plan.last_day_read(key)))


def _recipes(plan: Plan) -> dict[str, Attributes]:
    """By group. The undated inputs count by their digest, and the dated ones by being there."""
    inputs = dict.fromkeys(plan.digests_by_date, "dated") | plan.digests
    return {
        group: {
            "settings": analysis.recipe(),
            "inputs": {key: inputs[key] for key in analysis.reads() if key in inputs},
        }
        for group, analysis in plan.work.analyses.items()
    }


def _shocks(plan: Plan) -> dict[str, Attributes]:
    return {name: scenario.recipe for name, scenario in plan.work.scenarios.items()}


def _differing(old: Attributes, new: Attributes) -> list[str]:
    return sorted(key for key in old.keys() | new.keys() if old.get(key) != new.get(key))


@dataclass
class Conflicts:
    """Stored results that the plan's settings or quotes would not give."""

    groups: set[str] = field(default_factory=set)
    scenarios: set[str] = field(default_factory=set)
    first_changed_date: dict[str, str] = field(default_factory=dict)  # by input
    reasons: list[str] = field(default_factory=list)

    def first_stale_day(self, stored: Attributes | None, group: str) -> float:
        """Every later date is stale too, since trailing windows and the screen look back."""
        inputs = stored["provenance"]["groups"][group]["inputs"] if stored else ()
        dates = [date for key, date in self.first_changed_date.items() if key in inputs]
        return (datetime.date.fromisoformat(min(dates)) - _EPOCH).days if dates else math.inf


def find_conflicts(stored: Attributes, plan: Plan) -> Conflicts:
    old, conflicts = stored["provenance"], Conflicts()
    for group, recipe in _recipes(plan).items():
        was = old["groups"].get(group, recipe)
        changes = [
            f"{key} was {_shown(was['settings'].get(key))} and is now "
            f"{_shown(recipe['settings'].get(key))}"
            for key in _differing(was["settings"], recipe["settings"])
        ] + [f"the input {key} differs" for key in _differing(was["inputs"], recipe["inputs"])]
        if changes:
            conflicts.groups.add(group)
            conflicts.reasons.append(f"/{group}: {'; '.join(changes)}")
    for name, shocks in _shocks(plan).items():
        if keys := _differing(old["scenarios"].get(name, shocks), shocks):
            conflicts.scenarios.add(name)
            conflicts.reasons.append(f"scenario {name!r}: {', '.join(keys)} changed")
    for key, digests in plan.digests_by_date.items():
        if key not in old["inputs"]:
            continue
        through, known = old["inputs"][key]["through"], old["inputs"][key]["digests"]
        # A file that merely ends sooner than it did contradicts nothing.
        through = min(through, max([_last_date(plan, key), *digests]))
        if dates := [date for date in _differing(known, digests) if date <= through]:
            conflicts.first_changed_date[key] = dates[0]
            more = f" and {len(dates) - 5:,} more" if len(dates) > 5 else ""
            conflicts.reasons.append(f"{key} changed on {', '.join(dates[:5])}{more}")
    return conflicts


def _shown(setting: object) -> str:
    return "the default" if setting is None else json.dumps(setting)


def root_attributes(
    plan: Plan, stored: Attributes | None, conflicts: Conflicts, layouts: dict[str, GroupLayout]
) -> Attributes:
    """The attributes once the plan has joined the store, and any conflicts have left it."""
    old = stored["provenance"] if stored else {"groups": {}, "scenarios": {}, "inputs": {}}
    inputs = dict(old["inputs"])
    for key, digests in plan.digests_by_date.items():
        kept = key in inputs and key not in conflicts.first_changed_date
        through = max(_last_date(plan, key), inputs[key]["through"] if key in inputs else "")
        merged = (inputs[key]["digests"] if kept else {}) | digests
        inputs[key] = {
            "through": through,
            "digests": {date: merged[date] for date in sorted(merged) if date <= through},
        }
    recipes = old["groups"] | _recipes(plan)
    hashes = {
        key: hashlib.sha256(json.dumps(digests).encode()).hexdigest()
        for key, digests in plan.digests_by_date.items()
    }
    return {
        "format_version": FORMAT_VERSION,
        "ratecube_version": __version__,
        "complete": False,
        "job": plan.resolved_job,
        "input_hashes": hashes | plan.digests,
        "provenance": {
            "groups": {
                group: recipes[group] | {"labels": layout.digest}
                for group, layout in sorted(layouts.items())
            },
            "scenarios": old["scenarios"] | _shocks(plan),
            "inputs": inputs,
        },
    }
