"""What the writer and the readers of a store agree on."""

import json
import os
from pathlib import Path
from typing import Any

import fsspec

from ratecube.errors import InputError, without_credentials

FORMAT_VERSION = 1
ROOT_KEY = "zarr.json"


def store_url(store: str | os.PathLike[str]) -> str:
    """A URL as it is, a path made absolute: workers have their own working folder."""
    text = os.fspath(store).removeprefix("file://")
    return text.rstrip("/") if "://" in text else str(Path(text).expanduser().resolve())


def open_filesystem(url: str) -> tuple[Any, str]:
    """The fsspec filesystem of a store, and the store's path in it."""
    try:
        filesystem, path = fsspec.url_to_fs(url)
    except (ImportError, ValueError) as error:
        raise InputError(without_credentials(f"{url}: cannot use this URL: {error}")) from None
    return filesystem, path


def read_root_attributes(url: str) -> dict[str, Any] | None:
    """The root attributes of a ratecube store, or None if there is no such store at ``url``."""
    filesystem, path = open_filesystem(url)
    try:
        attributes: dict[str, Any] = json.loads(filesystem.cat_file(f"{path}/{ROOT_KEY}"))[
            "attributes"
        ]
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return None
    if "format_version" not in attributes or "ratecube_version" not in attributes:
        return None
    if attributes["format_version"] != FORMAT_VERSION:
        raise InputError(
            f"{without_credentials(url)}: the store has format_version "
            f"{attributes['format_version']}, and this release knows {FORMAT_VERSION}. "
            "Upgrade ratecube."
        )
    return attributes
