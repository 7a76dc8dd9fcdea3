"""The driver's side of a store: joining a plan to it, and saying when it is complete.

The root's metadata is the commit point. It is replaced in one step, after all that it describes.
"""

import contextlib
import json
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ratecube.cluster.files import StoreFiles
from ratecube.cluster.layout import GroupLayout, planned_layouts
from ratecube.cluster.provenance import Conflicts, find_conflicts, root_attributes
from ratecube.cluster.skeleton import read_layouts, render_skeleton
from ratecube.cluster.tasks import PARTS_FOLDER
from ratecube.errors import InputError, without_credentials
from ratecube.limits import Limit
from ratecube.scenarios.plan import Plan
from ratecube.status import Status
from ratecube.store_format import ROOT_KEY, read_root_attributes

_REBUILT, _REPLACED = ".ratecube-new", ".ratecube-old"


class StoreUpdate:
    """How a plan fits a store. Making one refuses a misfit, and writes nothing."""

    def __init__(self, plan: Plan, url: str, *, overwrite: bool = False) -> None:
        self.files, self._plan = StoreFiles(url), plan
        self.planned = planned_layouts(plan)
        self._name = without_credentials(url)
        Limit.RESULT_BYTES.enforce(sum(g.result_bytes for g in self.planned.values()), plan.name)
        stored = read_root_attributes(url)
        if stored is None:
            self._refuse_other_content()
        self._conflicts = find_conflicts(stored, plan) if stored else Conflicts()
        if self._conflicts.reasons and not overwrite:
            reasons = "".join(f"\n  {reason}" for reason in self._conflicts.reasons[:20])
            raise InputError(
                f"{self._name} holds results that other settings or quotes gave:{reasons}\n"
                "Choose another store, or run with --overwrite to replace what they affect."
            )
        self._stored = read_layouts(url, list(stored["provenance"]["groups"])) if stored else {}
        self._kept: dict[str, GroupLayout] = {}
        self._first_stale_day = {
            group: self._conflicts.first_stale_day(stored or {}, group) for group in self._stored
        }
        for group, layout in self._stored.items():
            kept = layout.without(self._conflicts.scenarios, self._first_stale_day[group])
            if group not in self._conflicts.groups and all(kept.shape(kept.dims)):
                self._kept[group] = kept
        self.layouts = self._kept | {
            group: self._kept[group].union(layout) if group in self._kept else layout
            for group, layout in self.planned.items()
        }
        self._attributes = root_attributes(plan, stored, self._conflicts)
        recipes = self._attributes["provenance"]["groups"]
        self._attributes["provenance"]["groups"] = {group: recipes[group] for group in self.layouts}
        self._is_new = stored is None
        self._is_unchanged = stored is not None and self._same_as(stored)
        self._in_place = not self._conflicts.reasons and all(
            self.layouts[group].extends(layout) for group, layout in self._stored.items()
        )
        if not self._in_place and not self.files.is_local:
            raise InputError(
                f"{self._name}: a store at a URL can only gain later dates, scenarios and models. "
                "Choose another store."
            )

    def _same_as(self, stored: dict[str, object]) -> bool:
        return stored | {"complete": False} == self._attributes and all(
            self._stored[group].extends(layout) for group, layout in self.layouts.items()
        )

    def _refuse_other_content(self) -> None:
        is_file = self.files.is_local and Path(self.files.url).is_file()
        if is_file or any(not name.endswith(".partial") for name in self.files.names()):
            raise InputError(
                f"{self._name} exists and is not a ratecube store. Choose another path, or move it."
            )

    def finished_cells(self, group: str) -> int:
        """How many of the plan's cells the store has already."""
        if group not in self._kept:
            return 0
        stored, kept, planned = self._stored[group], self._kept[group], self.planned[group]
        rows, columns = (
            np.flatnonzero(
                np.isin(stored.labels(dim), kept.labels(dim))
                & np.isin(stored.labels(dim), planned.labels(dim))
            )
            for dim in ("scenario", "date")
        )
        return int((~self.lacking(group, stored)[np.ix_(rows, columns)]).sum())

    def lacking(self, group: str, layout: GroupLayout) -> NDArray[np.bool_]:
        """(scenario, date) of the store: pending, or scored on less than the data now has."""
        through = self.files.read_scored_through(group, layout.variables)
        wanted = self._plan.work.analyses[group].scored_through(layout.known["date"].values)
        return np.asarray((self.files.read_status(group) == Status.PENDING) | (through < wanted))

    def apply(self) -> None:
        if self._is_unchanged:
            return
        if not self._in_place:
            self._rebuild()
            return
        if self._is_new:  # from here on the folder is ours, and reads as an incomplete store
            empty = {**self._attributes["provenance"], "groups": {}}
            root = render_skeleton({}, self._attributes | {"provenance": empty})[ROOT_KEY]
            self.files.write(ROOT_KEY, root)
        for group in self.layouts.keys() - self._stored.keys():
            self.files.remove(group)  # what an interrupted layout left
        self._write_skeleton(self.files)

    def _write_skeleton(self, files: StoreFiles) -> None:
        skeleton = render_skeleton(self.layouts, self._attributes)
        for key in sorted(skeleton, key=lambda key: key == ROOT_KEY):
            files.write(key, skeleton[key])

    def _rebuild(self) -> None:
        """Copy the cells that still hold into a new store, which then takes the old one's place."""
        url = self.files.url
        rebuilt = StoreFiles(url + _REBUILT)
        self._write_skeleton(rebuilt)
        for group, kept in self._kept.items():
            source = self._stored[group].positions_of(kept)
            target = self.layouts[group].positions_of(kept)
            status, sizes = self.files.read_status(group), self.layouts[group].chunk_sizes
            through = self.files.read_scored_through(group, kept.variables)
            status[through >= self._first_stale_day[group]] = Status.PENDING
            for scenario in range(source["scenario"].size):
                done = status[source["scenario"][scenario], source["date"]] != Status.PENDING
                chunk_of_date = target["date"] // kept.dates_per_chunk
                for chunk in np.unique(chunk_of_date[done]):
                    dates = done & (chunk_of_date == chunk)
                    old, new = (
                        at | {"scenario": at["scenario"][[scenario]], "date": at["date"][dates]}
                        for at in (source, target)
                    )
                    cells = self.files.read_cells(group, kept.variables, old)
                    rebuilt.write_cells(group, kept.variables, new, sizes, cells)
        Path(url).rename(url + _REPLACED)
        _finish_rebuild(url)

    def set_complete(self, complete: bool) -> None:
        root = json.loads(self.files.read(ROOT_KEY))
        if root["attributes"]["complete"] != complete:
            root["attributes"]["complete"] = complete
            self.files.write(ROOT_KEY, json.dumps(root).encode())

    def finish(self) -> None:
        """The store is complete when no cell is pending, be it this plan's or an earlier one's."""
        pending = any((self.files.read_status(g) == Status.PENDING).any() for g in self.layouts)
        if not pending:
            self.files.remove(PARTS_FOLDER)
        self.set_complete(not pending)


def _finish_rebuild(url: str) -> None:
    """Complete a rebuild that reached its swap, and discard one that did not."""
    if Path(url + _REPLACED).exists() and not Path(url).exists():
        Path(url + _REBUILT).rename(url)
    for suffix in (_REBUILT, _REPLACED):
        shutil.rmtree(url + suffix, ignore_errors=True)


@contextlib.contextmanager
def sole_writer(url: str) -> Iterator[None]:
    """Keep other runs off a local store. The system frees the lock when its holder dies."""
    if "://" in url:
        yield
        return
    lock_path = Path(f"{url}.lock")
    try:
        lock_path.parent.mkdir(parents=True, exist_ok=True)
        lock = lock_path.open("a")
    except OSError as error:
        raise InputError(f"{url}: cannot be written: {error.strerror}. Choose another.") from None
    with lock:
        if sys.platform != "win32" and not _acquire(lock.fileno(), lock_path):
            raise InputError(f"{url}: another run is writing this store. Wait for it to end.")
        try:
            _finish_rebuild(url)
            yield
        finally:
            with contextlib.suppress(OSError):
                lock_path.unlink()


def _acquire(descriptor: int, path: Path) -> bool:
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # The last holder removes the file, so the one that we opened may no longer be the lock.
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except (BlockingIOError, FileNotFoundError):
        return False
    except OSError:  # this filesystem has no locks
        return True
