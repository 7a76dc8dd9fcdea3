"""The two ways a job fails, and the wording that their messages share."""

import difflib
import re
from collections.abc import Iterable


class InputError(ValueError):
    """A job, a file or a store is not usable. Raised before any work starts."""


class RunError(RuntimeError):
    """A run stopped short. The store keeps what was finished, and the same job resumes it."""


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
    """Drop the user, password and query string of any URL in ``text``."""
    return re.sub(r"(\w+://)(?:[^/\s]*@)?([^?\s]*)(?:\?\S*)?", r"\1\2", text)
