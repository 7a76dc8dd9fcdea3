"""Writing a file for the user: whole or not at all, and never into a store."""

import contextlib
import uuid
from collections.abc import Collection, Iterator
from pathlib import Path

from ratecube.errors import InputError, without_credentials
from ratecube.report.reader import Store


def output_path(store: Store, out: str, suffixes: Collection[str]) -> Path:
    if "://" in out:
        raise InputError(f"{without_credentials(out)}: --out takes a local path, not a URL.")
    path = Path(out).expanduser()
    if path.exists() and not path.is_file():
        raise InputError(f"{out} exists and is not a file. Give --out a file's name.")
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{out}: the file's name must end in {' or '.join(suffixes)}.")
    path = path.resolve()
    if any(folder == Path(store.url) or _is_zarr(folder) for folder in path.parents):
        raise InputError(f"{out} is inside a store. Give --out a place outside it.")
    return path


def _is_zarr(folder: Path) -> bool:
    return folder.suffix == ".zarr" and (folder / "zarr.json").exists()


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to fill, which takes the place of ``path`` if all goes well."""
    unfinished = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished.touch()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Choose another.") from None
    try:
        yield unfinished
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
