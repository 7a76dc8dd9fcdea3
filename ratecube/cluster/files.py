"""A store's files, on any filesystem."""

import contextlib
import os
import uuid
from collections.abc import Sequence
from pathlib import Path

from ratecube.store_format import open_filesystem, store_errors

UNFINISHED_SUFFIX = ".partial"


class StoreFiles:
    """Keys are paths within the store. A missing file is no error; the rest are ``StoreError``."""

    def __init__(self, url: str) -> None:
        self.url = url
        self.is_local = "://" not in url
        self._filesystem, self._root = open_filesystem(url)

    def _path(self, key: str) -> str:
        return f"{self._root}/{key}".rstrip("/")

    def read(self, key: str) -> bytes | None:
        with store_errors(self.url, "read"), contextlib.suppress(FileNotFoundError):
            if self.is_local:
                return Path(self._path(key)).read_bytes()
            return bytes(self._filesystem.cat_file(self._path(key)))
        return None

    def read_many(self, keys: Sequence[str]) -> list[bytes | None]:
        """Side by side, on an object store."""
        if not self._filesystem.async_impl:
            return [self.read(key) for key in keys]
        with store_errors(self.url, "read"):
            paths = [self._path(key) for key in keys]
            found = self._filesystem.cat_ranges(paths, None, None, on_error="return")
            for content in found:
                if isinstance(content, Exception) and not isinstance(content, FileNotFoundError):
                    raise content
        return [None if isinstance(content, Exception) else content for content in found]

    def write(self, key: str, content: bytes) -> None:
        """All or nothing, even if the process is killed."""
        with store_errors(self.url, "written"):
            if not self.is_local:
                self._filesystem.pipe_file(self._path(key), content)
                return
            unfinished = Path(f"{self._path(key)}.{uuid.uuid4().hex}{UNFINISHED_SUFFIX}")
            unfinished.parent.mkdir(parents=True, exist_ok=True)
            try:
                unfinished.write_bytes(content)
                unfinished.replace(self._path(key))
            finally:
                unfinished.unlink(missing_ok=True)

    def write_many(self, contents: dict[str, bytes]) -> None:
        """In no particular order."""
        if not self._filesystem.async_impl:
            for key, content in contents.items():
                self.write(key, content)
        elif contents:
            with store_errors(self.url, "written"):
                self._filesystem.pipe({self._path(key): own for key, own in contents.items()})

    def create(self, key: str, content: bytes) -> bool:
        """Write a file unless it exists, which S3 decides in one step."""
        with store_errors(self.url, "written"), contextlib.suppress(FileExistsError):
            self._filesystem.pipe_file(self._path(key), content, mode="create")
            return True
        return False

    def names(self, folder: str = "") -> list[str]:
        with store_errors(self.url, "listed"), contextlib.suppress(FileNotFoundError):
            paths = self._filesystem.ls(self._path(folder), detail=False, refresh=True)
            return [path.rstrip("/").rpartition("/")[2] for path in paths]
        return []

    def remove(self, key: str) -> None:
        """A file, or a folder with all that it holds."""
        with store_errors(self.url, "written"), contextlib.suppress(FileNotFoundError):
            if not self._filesystem.async_impl:
                self._filesystem.rm(self._path(key), recursive=True)
            elif paths := self._filesystem.find(self._path(key)):
                self._filesystem.rm(paths)

    def move_over(self, source: str, target: str) -> None:
        """Put a folder in another's place. After an interruption, the same call finishes it.

        An object store cannot rename, so there the source stays for the caller to remove.
        """
        old, new = self._path(source), self._path(target)
        with store_errors(self.url, "written"):
            if not self.is_local:
                self.remove(target)
                paths = self._filesystem.find(old)
                self._filesystem.copy(paths, [new + path.removeprefix(old) for path in paths])
            elif Path(old).exists():
                if Path(new).exists():
                    Path(new).rename(f"{old}.replaced")
                Path(new).parent.mkdir(exist_ok=True)
                Path(old).rename(new)

    def remove_unfinished(self) -> None:
        """What killed writers left."""
        for folder, _, names in os.walk(self.url) if self.is_local else ():
            for name in names:
                if name.endswith(UNFINISHED_SUFFIX):
                    Path(folder, name).unlink(missing_ok=True)
