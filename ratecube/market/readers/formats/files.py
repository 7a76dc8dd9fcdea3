"""From a path, a URL or a pattern to bytes, within the limits."""

import contextlib
import glob
import gzip
import itertools
import os
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from ratecube.errors import InputError, without_credentials
from ratecube.limits import Limit

_WEB = ("http://", "https://")
_MOST_KEPT_BYTES = 1 << 25  # a larger file is measured first, and read only if it passes
Inspect = Callable[[bytes], None]


@contextlib.contextmanager
def _reported(location: str) -> Iterator[None]:
    name = without_credentials(location)
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{name}: no such file. Check the path.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{name}: the gzip data is damaged or cut short. Copy it again.") from None
    except Exception as error:  # each of fsspec's back ends has errors of its own
        cause = without_credentials(str(getattr(error, "strerror", None) or error))
        for secret in re.findall(r"://[^/:]*:([^/]+)@", location):
            cause = cause.replace(secret, "...")
        raise InputError(f"{name}: cannot be read: {cause}. Check the path.") from None


def _is_pattern(location: str) -> bool:
    """Brackets are common in folders' names, so only * and, in a path, ? are wild."""
    if "://" in location:
        return "*" in location and not location.startswith(_WEB)
    return bool(re.search(r"[*?]", location)) and not os.path.exists(location)  # noqa: PTH110


def find_files(location: str) -> list[str]:
    """The files that a pattern matches, in order, without Excel's lock files."""
    if not _is_pattern(location):
        return [location]
    name, pattern = without_credentials(location), location.replace("[", "[[]")
    with _reported(location):
        if "://" in location:
            import fsspec

            system, path = fsspec.url_to_fs(location)
            system.invalidate_cache()
            # What the filesystem took from the URL, such as a host and a user, goes back on.
            before = location.rpartition(path)[0] if path in location else None
            details = system.glob(path.replace("[", "[[]"), detail=True)
            found = [
                before + own if before else system.unstrip_protocol(own)
                for own, detail in details.items()
                if detail["type"] != "directory"
            ]
        else:
            matches = glob.iglob(pattern, recursive=True)  # noqa: PTH207
            files = (match for match in matches if Path(match).is_file())
            found = list(itertools.islice(files, Limit.FILES.most + 1))
    Limit.FILES.enforce(len(found), name)
    if not (found := [own for own in found if not re.search(r"[/\\]~\$[^/\\]*$", own)]):
        raise InputError(f"{name}: no file matches this pattern. Check the path.")
    return sorted(found)


def _open(location: str, limit: Limit, name: str) -> IO[bytes]:
    stream: IO[bytes]
    if location.startswith(_WEB):
        import urllib.request

        stream = urllib.request.urlopen(location, timeout=60)
    elif "://" in location:
        import fsspec

        system, path = fsspec.url_to_fs(location)
        system.invalidate_cache()
        limit.enforce(system.size(path) or 0, name)
        stream = system.open(path, "rb")
    else:
        limit.enforce(Path(location).stat().st_size, name)
        stream = Path(location).open("rb")  # noqa: SIM115
    return stream


def _pieces(location: str, limit: Limit) -> Iterator[bytes]:
    """The content, unzipped, in pieces as long as the longest line may be."""
    name, size = without_credentials(location), Limit.LINE_BYTES.most
    with _open(location, limit, name) as stream:
        counted = _CountedStream(stream)
        reader = gzip.GzipFile(fileobj=counted) if counted.start == b"\x1f\x8b" else counted
        total = 0
        while piece := reader.read(size):
            total += len(piece)
            limit.enforce(max(total, counted.count), name)
            refuse_bomb(total, counted.count, name)
            yield piece


class _CountedStream:
    """Shows its first bytes in advance, which a stream from the web cannot."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self.count = stream, 0
        self.start = self._unread = stream.read(2)

    def read(self, size: int) -> bytes:
        piece, self._unread = self._unread[:size], self._unread[size:]
        piece += self._stream.read(size - len(piece))
        self.count += len(piece)
        return piece

    def seek(self, offset: int) -> int:
        raise OSError("the stream cannot go back")


def refuse_bomb(unpacked_bytes: int, packed_bytes: int, name: str) -> None:
    if unpacked_bytes > _MOST_KEPT_BYTES:
        Limit.EXPANSION.enforce(unpacked_bytes // max(packed_bytes, 1), name)


def read_bytes(location: str, limit: Limit, inspect: Inspect | None = None) -> bytes:
    """``inspect`` sees each piece, and may refuse the file before it is in memory."""
    kept, total = [], 0
    with _reported(location):
        for piece in _pieces(location, limit):
            if inspect:
                inspect(piece)
            if (total := total + len(piece)) <= _MOST_KEPT_BYTES:
                kept.append(piece)
        return b"".join(kept if total <= _MOST_KEPT_BYTES else _pieces(location, limit))
