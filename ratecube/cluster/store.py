"""The driver's side of a store: joining a plan to it, and saying when it is complete.

The root's metadata is the commit point. It is replaced in one step, after all that it describes.
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ratecube.cluster import staging
from ratecube.cluster.chunks import Chunks
from ratecube.cluster.damage import Damage
from ratecube.cluster.files import UNFINISHED_SUFFIX, StoreFiles
from ratecube.cluster.layout import GroupLayout, planned_layouts
from ratecube.cluster.lease import RUN_FOLDER
from ratecube.cluster.provenance import Conflicts, find_conflicts, root_attributes
from ratecube.cluster.skeleton import Skeleton, render_skeleton
from ratecube.cluster.tasks import PARTS_FOLDER
from ratecube.errors import InputError, without_credentials
from ratecube.limits import Limit
from ratecube.scenarios.analysis import SCORED_THROUGH
from ratecube.scenarios.plan import Plan
from ratecube.store_format import CELL_DIMS, ROOT_KEY, read_root


def refuse_misfit(plan: Plan, files: StoreFiles) -> None:
    """What rules the run out before the store is even touched."""
    size = sum(layout.result_bytes for layout in planned_layouts(plan).values())
    Limit.RESULT_BYTES.enforce(size, plan.name)
    if read_root(files.url) is not None:
        return
    name, is_file = without_credentials(files.url), files.is_local and Path(files.url).is_file()
    if not is_file and files.read(f"market/status/{ROOT_KEY}"):
        raise InputError(f"{name}: its {ROOT_KEY} is damaged. Restore it, or choose another store.")
    if is_file or any(
        entry != RUN_FOLDER and not entry.endswith(UNFINISHED_SUFFIX) for entry in files.names()
    ):
        raise InputError(
            f"{name} exists and is not a ratecube store. Choose another path, or move it."
        )


class StoreUpdate:
    """How a plan fits a store. Making one refuses a conflict, and writes nothing."""

    def __init__(self, plan: Plan, url: str, *, overwrite: bool = False) -> None:
        self.files, self._plan = StoreFiles(url), plan
        self.planned = planned_layouts(plan)
        if (root := read_root(url)) is None:
            refuse_misfit(plan, self.files)
        self._was = root["attributes"] if root else None
        self._conflicts = find_conflicts(self._was, plan) if self._was else Conflicts()
        skeleton = Skeleton(self.files, root) if root else None
        self._stored = self._with_labels_restored(skeleton) if skeleton else {}
        if self._conflicts.reasons and not overwrite:
            reasons = "".join(f"\n  {reason}" for reason in self._conflicts.reasons[:20])
            raise InputError(
                f"{without_credentials(url)} holds results that other settings or quotes gave:"
                f"{reasons}\n"
                "Choose another store, or run with --overwrite to replace what they affect."
            )
        self._damage = Damage(self.files, self._stored)
        self._skeleton_is_sound = bool(skeleton and not skeleton.faults)
        self._kept = {group: kept for group in self._stored if (kept := self._kept_labels(group))}
        self.layouts = self._kept | {
            group: self._kept[group].union(layout) if group in self._kept else layout
            for group, layout in self.planned.items()
        }
        self._attributes = root_attributes(plan, self._was, self._conflicts, self.layouts)

    def _with_labels_restored(self, skeleton: Skeleton) -> dict[str, GroupLayout]:
        """Lost labels are the plan's if their digest agrees. Without labels, results are lost."""
        layouts = dict(skeleton.layouts)
        for group, bare in skeleton.unlabelled.items():
            planned = self.planned.get(group)
            if planned and planned.digest == skeleton.digests[group]:
                layouts[group] = replace(bare, known=planned.known)
            else:
                self._conflicts.reasons.append(
                    f"/{group}: its labels are damaged, and only the job that last wrote the store "
                    "can restore them"
                )
        return layouts

    def _stale(self, group: str) -> NDArray[np.bool_]:
        """(scenario, date) as stored: the cells that a changed shock or quote gave."""
        layout, first_day = self._stored[group], self._conflicts.first_stale_day(self._was, group)
        shocked = np.isin(layout.labels("scenario"), list(self._conflicts.scenarios))
        return np.asarray(shocked[:, None] | (layout.known["date"].values >= first_day))

    def _kept_labels(self, group: str) -> GroupLayout | None:
        """Its layout, less the stale scenarios and dates that the plan will not fill again."""
        layout, stale = self._stored[group], self._stale(group)
        if group in self._conflicts.groups or stale.all():
            return None
        planned = self.planned.get(group)
        keep = {
            dim: ~stale.all(axis)
            | np.isin(layout.labels(dim), planned.labels(dim) if planned else [])
            for dim, axis in (("scenario", 1), ("date", 0))
        }
        return layout.only(keep)

    def _scored_through(self, group: str, layout: GroupLayout) -> NDArray[np.float64]:
        """(scenario, date), or one NaN for a group that reads no later date."""
        if SCORED_THROUGH not in layout.variables:
            return np.array(np.nan)
        chunks = Chunks.of(self.files, group, layout)
        return np.asarray(chunks.read_by_cell(SCORED_THROUGH, layout.shape(CELL_DIMS)), np.float64)

    def done(self, group: str, layout: GroupLayout) -> NDArray[np.bool_]:
        return Chunks.of(self.files, group, layout).done(layout.shape(CELL_DIMS))

    def outscored(self, group: str, layout: GroupLayout) -> NDArray[np.bool_]:
        """The cells that were scored on less than the data now has."""
        wanted = self._plan.work.analyses[group].scored_through(layout.known["date"].values)
        return np.asarray(self._scored_through(group, layout) < wanted)

    def finished_cells(self, group: str) -> int:
        """How many of the plan's cells the store has already."""
        if group not in self._kept:
            return 0
        stored, planned = self._stored[group], self.planned[group]
        sound = self.done(group, stored) & ~self.outscored(group, stored) & ~self._stale(group)
        for row, number in self._damage.places.get(group, ()):
            sound[row, number * stored.dates_per_chunk :][: stored.dates_per_chunk] = False
        rows, columns = (np.isin(stored.labels(dim), planned.labels(dim)) for dim in CELL_DIMS)
        return int(sound[np.ix_(rows, columns)].sum())

    @property
    def damaged_chunks(self) -> int:
        return sum(map(len, self._damage.places.values()))

    def apply(self) -> None:
        """Leave the store laid out for the plan, with nothing stale or damaged marked as done."""
        if self._is_unchanged():
            return
        if self._was:
            self.set_complete(False)
        else:  # from here on the folder is ours, and reads as an incomplete store
            empty = root_attributes(self._plan, None, self._conflicts, {})
            self.files.write(ROOT_KEY, render_skeleton({}, empty)[ROOT_KEY])
        self._damage.discard(self._stored)
        if self._conflicts.reasons:
            self.files.remove(PARTS_FOLDER)
            self._discard_stale_cells()
        self._lay_out()

    def _is_unchanged(self) -> bool:
        """An incomplete store is always laid out again: that may be where its run was cut off."""
        is_sound = self._skeleton_is_sound and not (self._damage.places or self._damage.was_noted)
        return is_sound and self._was == self._attributes | {"complete": True}

    def _discard_stale_cells(self) -> None:
        for group in self._kept:
            layout, first_day = (
                self._stored[group],
                self._conflicts.first_stale_day(self._was, group),
            )
            stale = self._stale(group) | (self._scored_through(group, layout) >= first_day)
            chunks = Chunks.of(self.files, group, layout)
            for place, dates in chunks.places(stale):
                chunks.discard_cells(place, dates)

    def _lay_out(self) -> None:
        """In place where a group only gains later dates or scenarios; otherwise by a swap."""
        before = list(self._was["provenance"]["groups"]) if self._was else []
        dropped = [group for group in before if group not in self.layouts]
        staged = [
            group
            for group in before
            if group in self.layouts
            and not (group in self._kept and self.layouts[group].extends(self._stored[group]))
        ]
        for group in self.layouts.keys() - set(before):
            self.files.remove(group)  # what an interrupted layout left
        skeleton = render_skeleton(self.layouts, self._attributes)
        root, prefixes = skeleton.pop(ROOT_KEY), tuple(f"{group}/" for group in staged)
        self.files.write_many(
            {
                f"{staging.STAGING_FOLDER}/{key}" if key.startswith(prefixes) else key: content
                for key, content in skeleton.items()
            }
        )
        if not (staged or dropped):
            self.files.write(ROOT_KEY, root)
            return
        self.files.remove(PARTS_FOLDER)
        for group in self._kept.keys() & staged:
            old = self._stored[group]
            staging.stage_cells(self.files, group, old, self.layouts[group], self.done(group, old))
        staging.swap(self.files, staged, dropped, root)

    def set_complete(self, complete: bool) -> None:
        root = read_root(self.files.url)
        if root and root["attributes"]["complete"] != complete:
            root["attributes"]["complete"] = complete
            self.files.write(ROOT_KEY, json.dumps(root).encode())

    def finish(self) -> None:
        """The store is complete when no cell is pending, be it this plan's or an earlier one's."""
        complete = all(self.done(group, layout).all() for group, layout in self.layouts.items())
        if complete:
            self.files.remove(PARTS_FOLDER)
        self.files.remove_unfinished()
        self.set_complete(complete)
