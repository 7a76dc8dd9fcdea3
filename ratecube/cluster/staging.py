"""Laying groups out anew, when their old chunks would no longer be in the right places.

The new groups are built beside the old. Writing the plan of the swap commits to it, and any later
run finishes a swap that was cut off. Until it ends, the root hides the groups that it moves.
"""

import json
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from ratecube.cluster.chunks import Chunks
from ratecube.cluster.files import StoreFiles
from ratecube.cluster.layout import GroupLayout
from ratecube.store_format import ROOT_KEY

STAGING_FOLDER = "_staged"
_SWAP_KEY = f"{STAGING_FOLDER}/swap.json"


def stage_cells(
    files: StoreFiles, group: str, old: GroupLayout, new: GroupLayout, cells: NDArray[np.bool_]
) -> None:
    """Copy the marked (scenario, date) cells of the old layout. Damaged ones become pending."""
    source, target = (
        Chunks.of(files, group, old),
        Chunks.of(files, f"{STAGING_FOLDER}/{group}", new),
    )
    at = new.positions_of(old)
    moves = defaultdict(list)
    for place, dates in source.places(cells):
        numbers = at["date"][dates] // new.dates_per_chunk
        for number in np.unique(numbers):
            goal = (int(at["scenario"][place[0]]), int(number))
            moves[goal].append((place, dates[numbers == number]))
    for goal, origins in moves.items():
        chunks = target.blank()
        for place, dates in origins:
            if (found := source.read(place)) is not None:
                rows = at["date"][dates] % new.dates_per_chunk
                for variable in old.variables:
                    own = found[variable.name][dates % old.dates_per_chunk]
                    chunks[variable.name][target.index(variable, rows, at)] = own
        target.write(goal, chunks)


def swap(files: StoreFiles, staged: list[str], dropped: list[str], root: bytes) -> None:
    plan = {"staged": staged, "dropped": dropped, "root": root.decode()}
    files.write(_SWAP_KEY, json.dumps(plan).encode())
    finish_swap(files)


def finish_swap(files: StoreFiles) -> None:
    """Complete a swap that was committed to, and discard what was staged without one."""
    if content := files.read(_SWAP_KEY):
        plan = json.loads(content)
        files.write(ROOT_KEY, _without_groups(plan["root"], plan["staged"]))
        for group in plan["dropped"]:
            files.remove(group)
        for group in plan["staged"]:
            files.move_over(f"{STAGING_FOLDER}/{group}", group)
        files.write(ROOT_KEY, plan["root"].encode())
        files.remove(_SWAP_KEY)
    files.remove(STAGING_FOLDER)


def _without_groups(root: str, groups: list[str]) -> bytes:
    plain = json.loads(root)
    nodes = plain["consolidated_metadata"]["metadata"]
    for path in list(nodes):
        if path in groups or path.rpartition("/")[0] in groups:
            del nodes[path]
    return json.dumps(plain).encode()
