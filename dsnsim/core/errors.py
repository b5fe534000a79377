"""The errors that users meet."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the way out."""


class SolverError(RuntimeError):
    """A solver broke a rule of the model."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that points to the nearest known word, or lists some of them."""
    words = list(known)
    close = difflib.get_close_matches(word, words[:5000], n=1)
    if close:
        return f'Did you mean "{close[0]}"?'
    return f"Use one of: {', '.join(words[:20])}{', …' if len(words) > 20 else ''}."
