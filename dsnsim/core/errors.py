"""The errors that users meet."""

import difflib
import errno
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the way out."""


class SolverError(RuntimeError):
    """A solver broke a rule of the model."""


class WriteError(OSError):
    """A write that failed, in words that name the place and the way out."""

    def __str__(self) -> str:
        is_full = self.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        way_out = "Free some space" if is_full else "Check the path and its permissions"
        return f"{self.filename}: cannot be written ({self.strerror}). {way_out}, or choose another place."


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that points to the nearest known word, or lists some of them."""
    words = list(known)
    close = difflib.get_close_matches(word, words[:5000], n=1)
    if close:
        return f'Did you mean "{close[0]}"?'
    return f"Use one of: {', '.join(words[:20])}{', …' if len(words) > 20 else ''}."
