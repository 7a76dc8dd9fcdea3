"""The two ways a job fails, and the wording that their messages share."""

import difflib
import os
import re
from collections.abc import Iterable

_SHORTEST_KEY = 16  # a shorter one is a dummy, and may be an ordinary word


class InputError(ValueError):
    """A job, a file or a store is not usable. Raised before any work starts."""


class RunError(RuntimeError):
    """A run stopped short. The store keeps what was finished, and the same job resumes it."""


class StoreError(RunError):
    """The store's disk or service failed."""


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word that ``word`` most likely meant."""
    by_lower = {name.lower(): name for name in known}
    matches = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=cutoff)
    return by_lower[matches[0]] if matches else None


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, or else lists them."""
    names = list(known)
    if match := nearest(word, names):
        return f"Did you mean {match!r}?"
    return f"Use one of: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def without_credentials(text: str) -> str:
    """Drop the user, password and query string of any URL in ``text``, and any S3 key."""
    for name in ("AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "AWS_ACCESS_KEY_ID"):
        if len(secret := os.environ.get(name, "")) >= _SHORTEST_KEY:
            text = text.replace(secret, f"<{name}>")
    return re.sub(r"(\w+://)(?:[^/\s]*@)?([^?\s]*)(?:\?\S*)?", r"\1\2", text)
