"""What a run would do."""

from ratecube.cluster.store import StoreUpdate
from ratecube.errors import without_credentials
from ratecube.scenarios.plan import Plan


def preview(plan: Plan, url: str) -> list[str]:
    """Lines of text. Raises what the run itself would raise before it starts."""
    update = StoreUpdate(plan, url)
    scenarios = list(plan.work.scenarios)
    first, last = plan.days[[0, -1]].astype("M8[D]")
    cells = len(scenarios) * plan.days.size
    shown = ", ".join(scenarios[:8]) + ", ..." * (len(scenarios) > 8)
    lines = [
        f"Job {plan.name}",
        *(
            line
            for key, text in plan.descriptions.items()
            for line in f"  {key}: {text}".replace("\n", "\n      ").split("\n")
        ),
        f"  valuation dates: {plan.days.size:,}, {first} to {last}",
        f"  scenarios: {len(scenarios):,} ({shown})",
        f"Store {without_credentials(url)}",
    ]
    for group, layout in update.planned.items():
        lines.append(
            f"  /{group}: {cells - update.finished_cells(group):,} of {cells:,} cells to compute, "
            f"{layout.result_bytes / 1e6:,.1f} MB in all before compression"
        )
        if settings := plan.work.analyses[group].settings.model_dump(exclude_none=True):
            lines.append(f"    {', '.join(f'{key} = {value}' for key, value in settings.items())}")
    return [*lines, *(f"Warning: {warning}" for warning in plan.warnings()), "The job is ready."]
