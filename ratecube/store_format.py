"""What the writer and the readers of a store agree on."""

import contextlib
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import fsspec

from ratecube.errors import InputError, StoreError, without_credentials

FORMAT_VERSION = 1
ROOT_KEY = "zarr.json"
CELL_DIMS = ("scenario", "date")
DATE_UNITS = "days since 1970-01-01"


def store_url(store: str | os.PathLike[str]) -> str:
    """A URL as it is, a path made absolute: workers have their own working folder."""
    if not isinstance(store, str | os.PathLike):
        raise InputError(f"Give the store's path or URL, and not a {type(store).__name__}.")
    text = os.fspath(store).removeprefix("file://")
    if "://" not in text:
        return str(Path(text).expanduser().resolve())
    if re.match(r"\w+://[^/@:]*:[^@]*@", text):
        raise InputError(
            "The store's URL holds a password, which would reach the workers' logs. Remove it, "
            "and set it in the environment, such as AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
        )
    return text.rstrip("/")


def open_filesystem(url: str) -> tuple[Any, str]:
    """The fsspec filesystem of a store, and the store's path in it."""
    try:
        filesystem, path = fsspec.url_to_fs(url, use_listings_cache=False)
    except (ImportError, ValueError) as error:
        fix = ' Install the extra: pip install "ratecube[s3]".' * url.startswith("s3")
        raise InputError(
            without_credentials(f"{url}: cannot use this URL: {error}.{fix}")
        ) from None
    return filesystem, path


@contextlib.contextmanager
def store_errors(url: str, action: str) -> Iterator[None]:
    """One error for whatever a disk or an object store's client raises."""
    try:
        yield
    except (InputError, StoreError):
        raise
    except Exception as error:
        reason = str(getattr(error, "strerror", None) or error).rstrip(".") or type(error).__name__
        raise StoreError(without_credentials(f"{url} cannot be {action}: {reason}.")) from None


def read_root(url: str) -> dict[str, Any] | None:
    """The root's metadata, or None if there is no ratecube store at ``url``."""
    filesystem, path = open_filesystem(url)
    with store_errors(url, "read"):
        try:
            content = filesystem.cat_file(f"{path}/{ROOT_KEY}")
        except (FileNotFoundError, NotADirectoryError):
            return None
    try:
        root: dict[str, Any] = json.loads(content)
        version, _ = root["attributes"]["format_version"], root["attributes"]["ratecube_version"]
    except (ValueError, KeyError, TypeError):
        return None
    if version != FORMAT_VERSION:
        raise InputError(
            f"{without_credentials(url)}: the store has format_version {version}, "
            f"and this release knows {FORMAT_VERSION}. Upgrade ratecube."
        )
    return root


def existing_root(url: str) -> dict[str, Any]:
    if (root := read_root(url)) is None:
        raise InputError(
            f"{without_credentials(url)}: there is no ratecube store here. Check the path."
        )
    return root
