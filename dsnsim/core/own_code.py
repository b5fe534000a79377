"""Asking a model, which may be anyone's: its faults become errors that name it and the rule."""

import traceback
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import SolverError

_PACKAGE = str(Path(__file__).parents[1])


class Rule(NamedTuple):
    """What one part of an answer must be."""

    name: str
    least: float = 0.0
    most: float = 1e100


def fault_of(model: object, kind: str, fault: str) -> SolverError:
    noun = kind if kind == "process" else f"{kind} model"
    return SolverError(f'The {noun} "{type(model).__name__}" {fault}')


def raised(error: Exception) -> str:
    """With the last line of the user's code that it came through."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(_PACKAGE)]
    own = [frame for frame in frames if "site-packages" not in frame.filename] or frames
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"raised {type(error).__name__}: {str(error).rstrip('.')}{place}"


def answer_of(model: object, kind: str, method: str, *question: Any, returns: type = object) -> Any:
    try:
        answer = getattr(model, method)(*question)
    except Exception as error:
        raise fault_of(model, kind, f"{raised(error)}. Correct its {method}.") from error
    if not isinstance(answer, returns):
        raise fault_of(model, kind, f"gave {type(answer).__name__}. Its {method} must return {returns.__name__}.")
    return answer


def checked_numbers(model: object, kind: str, rule: Rule, given: Any, shape: int | tuple[int, ...]) -> Floats:
    """A copy. Where `shape` is a length, one number may stand for all."""
    try:
        numbers = np.array(given, float)
    except (TypeError, ValueError):
        raise fault_of(model, kind, f"gave {type(given).__name__} as {rule.name}, which must be numbers.") from None
    allowed = [(shape,), ()] if isinstance(shape, int) else [shape]
    if given is None or numbers.shape not in allowed:
        found = "None" if given is None else f"the shape {numbers.shape}"
        raise fault_of(model, kind, f"gave {found} for {rule.name}, which must have the shape {allowed[0]}.")
    if (wrong := ~((rule.least <= numbers) & (numbers <= rule.most))).any():
        limits = (
            f"from {rule.least:g} to {rule.most:g}" if rule.most < 1e100 else f"finite, and at least {rule.least:g}"
        )
        raise fault_of(model, kind, f"gave {numbers[wrong].flat[0]:g} in {rule.name}, which must be {limits}.")
    return numbers
