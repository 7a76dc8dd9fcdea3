"""From a path or URL to text: size limits, gzip and encodings, in one place."""

import codecs
import gzip
import io
import urllib.request
import zlib
from pathlib import Path
from typing import IO

from ratecube.errors import InputError, without_credentials
from ratecube.limits import Limit


def _open(location: str) -> IO[bytes]:
    stream: IO[bytes]
    if location.startswith(("http://", "https://")):
        stream = urllib.request.urlopen(location, timeout=60)
    elif "://" in location:
        import fsspec

        stream = fsspec.open(location, "rb").open()
    else:
        stream = Path(location).open("rb")  # noqa: SIM115
    return stream


def _read_within(stream: IO[bytes] | gzip.GzipFile, limit: Limit, name: str) -> bytes:
    content = io.BytesIO()
    with stream:
        while piece := stream.read(1 << 22):
            content.write(piece)
            limit.enforce(content.tell(), name)
    return content.getvalue()


def read_text(location: str, limit: Limit) -> str:
    name = without_credentials(location)
    try:
        if "://" not in location:
            limit.enforce(Path(location).stat().st_size, name)
        content = _read_within(_open(location), limit, name)
        if content.startswith(b"\x1f\x8b"):
            content = _read_within(gzip.GzipFile(fileobj=io.BytesIO(content)), limit, name)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{name}: no such file. Check the path.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{name}: the gzip data is damaged or cut short. Copy it again.") from None
    except (OSError, ValueError, ImportError) as error:
        cause = without_credentials(str(getattr(error, "strerror", None) or error))
        raise InputError(f"{name}: cannot be read: {cause}. Check the path.") from None
    return _decode(content, name)


def _decode(content: bytes, name: str) -> str:
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if not is_utf16 and b"\0" in content:
        raise InputError(f"{name}: this is not a text file. Save it as UTF-8 text (CSV for data).")
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: not UTF-8. Save the file as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
