"""From a job file to its tables, also if Windows or a word processor saved it."""

import json
import re
import tomllib
from typing import Any

from ratecube.errors import InputError, without_credentials
from ratecube.limits import Limit
from ratecube.market.readers.formats.files import read_bytes
from ratecube.market.readers.formats.text import decode

_PATH_KEYS = "path|store|vols|cube|curves|projection_curves|trades|netting_sets|fixings|cds|shocks"
_CURLY, _CURLY_SINGLE = "\u201c\u201d\u201e", "\u2018\u2019"
_TOKEN = re.compile(
    r'''(?P<kept>\#.*|"""[\s\S]*?(?:"""|\Z)|\'\'\'[\s\S]*?(?:\'\'\'|\Z))'''
    rf'|\b(?P<key>{_PATH_KEYS})\s*+=\s*+"(?!"")(?P<path>[^"\n]*+)"(?=[^\S\n]*+(?:[,}}#]|$))'
    r"""|(?P<string>"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
    rf'|[{_CURLY}](?P<curly>[^{_CURLY}"\n]*+)[{_CURLY}"]'
    rf"|[{_CURLY_SINGLE}](?P<single>[^{_CURLY_SINGLE}'\n]*+)[{_CURLY_SINGLE}']"
    r"|(?P<space>[\u00a0\u202f\u200b\ufeff]|^```\w*$)",
    re.MULTILINE,
)
_ESCAPE = re.compile(r"\\\\|\\u[0-9A-Fa-f]{4}|\\U[0-9A-Fa-f]{8}")


def read_job_file(location: str) -> dict[str, Any]:
    name = without_credentials(location)
    text = decode(read_bytes(location, Limit.JOB_FILE_BYTES), name)
    _refuse_deep(_TOKEN.sub("s", text.content), name)
    try:
        tables = tomllib.loads(_TOKEN.sub(_mended, text.content))
    except RecursionError:
        raise InputError(f"{name}: its tables nest too deeply. Flatten them.") from None
    except ValueError as error:
        raise InputError(f"{name}: not valid TOML: {error}. Correct that line.") from None
    if not text.is_sure and not repr(tables).isascii():
        raise InputError(f"{name}: not UTF-8, and its encoding is unknown. Save it as UTF-8.")
    return tables


def _mended(token: re.Match[str]) -> str:
    r"""In "data\new.csv" a user means a folder, where TOML reads a line break."""
    if (path := token["path"]) and "\\" in _ESCAPE.sub("", path):
        return f"{token['key']} = {json.dumps(path, ensure_ascii=False)}"
    if token.lastgroup in ("curly", "single"):
        return json.dumps(token[token.lastgroup], ensure_ascii=False)
    return " " if token["space"] else token[0]


def _refuse_deep(bare_text: str, name: str) -> None:
    """The parser's time and memory grow with the square of a dotted key's length."""
    depth = Limit.JOB_DEPTH.most + 1
    dotted, opened = r"\.[ \t]*+[\w-]++[ \t]*+", r"[\[{][^\[\]{}]*+"
    if re.search(rf"(?:{dotted}){{{depth}}}|(?:{opened}){{{depth}}}", bare_text):
        Limit.JOB_DEPTH.enforce(depth, name)
