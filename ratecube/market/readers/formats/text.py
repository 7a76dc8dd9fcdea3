"""From bytes to text, in whichever encoding they were saved."""

import codecs
import re
from typing import NamedTuple

from ratecube.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Another code page, read as cp1252, gives words with other letters, or with both of these kinds.
_WESTERN_LETTERS = ("àáâãäçèéêëìíîïñòóôõöùúûüœß", "åäöæøéü")
_WESTERN_SIGNS = "€£¥§°±×·©®«»–—‘’“”…•\N{NO-BREAK SPACE}"  # noqa: RUF001
_CODE_PAGES = [*(f"cp125{n}" for n in range(7)), "cp932", "cp949", "cp950", "gbk", "mac_roman"]


class Text(NamedTuple):
    content: str
    encoding: str
    is_sure: bool = True  # or else only its ASCII characters are


def decode(content: bytes, name: str, encoding: str | None = None) -> Text:
    encoding = _marked_encoding(content) or encoding
    try:
        text = Text(content.decode(encoding or "utf-8"), encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"{name}, line {line}: not {encoding}. Save it as UTF-8.") from None
        text = _decode_legacy(content)
    plain = text.content
    if "\0" in plain or "\x1a" in plain:  # padding, and the end-of-file mark of DOS
        plain = plain.replace("\0", "").rstrip("\x1a")
        if not plain or re.search(r"[\x01-\x08\x0e-\x19]", plain[:10_000]):
            raise InputError(f"{name}: this is not a text file. Save it as UTF-8 text.")
    if "\r" in plain:
        plain = re.sub(r"\r\r?\n?", "\n", plain.replace("\r\n", "\n"))
    return text._replace(content=plain)


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = (content[first:200:2].count(0) for first in (0, 1))
    if min(even, odd) == 0 and max(even, odd) > 0.4 * len(content[:200]):
        return "utf-16-be" if even else "utf-16-le"
    return None


def _decode_legacy(content: bytes) -> Text:
    """Western text is known by its spelling. A few names are too little to prove any other."""
    lines = re.findall(rb"(?m)^[^\x80-\xff\n]*+[\x80-\xff].*", content[:5_000_000])
    sample = b"\n".join(lines)[:100_000]
    mixed = sample.decode("utf-8", "surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", mixed))
    if 2 * strays <= len(re.findall(r"[^\0-\x7f]", mixed)) and _is_western(_mend(mixed)):
        return Text(_mend(content.decode("utf-8", "surrogateescape")), "utf-8")
    if _is_western(sample.decode("cp1252", "replace")):
        return Text(content.decode("cp1252", "replace"), "cp1252")
    import charset_normalizer

    for match in charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES):
        return Text(content.decode(match.encoding, "replace"), match.encoding, is_sure=False)
    return Text(content.decode("latin-1"), "latin-1", is_sure=False)


def _mend(text: str) -> str:
    """UTF-8 into which an editor has put single bytes of cp1252."""
    return re.sub(
        "[\udc80-\udcff]", lambda m: bytes([ord(m[0]) % 256]).decode("cp1252", "replace"), text
    )


def _is_western(text: str) -> bool:
    if re.search(r"[^\0-\x7f]{3}|[£¥§±©][^\W\d]", text):
        return False
    words = re.findall(rf"[^\0-@\[-`{{-\x7f{_WESTERN_SIGNS}]+", text.lower())
    accents = {frozenset(letter for letter in word if not letter.isascii()) for word in words}
    return all(any(own <= set(known) for known in _WESTERN_LETTERS) for own in accents)
