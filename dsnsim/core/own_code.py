"""Users' own classes: loading and making them, and turning their faults into errors that name them and the rule."""

import copy
import hashlib
import sys
import traceback
import types
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError, SolverError, suggestion

_PACKAGE = str(Path(__file__).parents[1])
_STDLIB = str(Path(traceback.__file__).parent)


@dataclass(frozen=True)
class PolicyFile:
    """A user's class as source text, so that it can travel to workers that cannot see the file."""

    path: str
    source: bytes
    attribute: str
    method: str  # what it must have, as in solve(problem, rng)

    def load(self) -> Any:
        module = _run_source(self.path, self.source)
        if not hasattr(module, self.attribute):
            known = [name for name, value in vars(module).items() if hasattr(value, self.method.split("(")[0])]
            hint = suggestion(self.attribute, known) if known else f"Define a class with {self.method}."
            raise InputError(f'{self.path}: defines no "{self.attribute}". {hint}')
        return getattr(module, self.attribute)


def policy_file(reference: str, method: str) -> PolicyFile:
    if ".py:" not in reference:
        raise InputError(f"{reference}: names no class. Write {reference}:ClassName.")
    path, _, attribute = reference.rpartition(":")
    try:
        source = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Name a class as file.py:ClassName.") from None
    return PolicyFile(path, source, attribute, method)


def instance_of(origin: Any, given: dict[str, Any], what: str, method: str, table: str = "") -> Any:
    """A fresh one, from a PolicyFile, a class or an object."""
    origin, name = origin.load() if isinstance(origin, PolicyFile) else origin, method.split("(")[0]
    if hasattr(origin, name) and not isinstance(origin, type):
        if given:
            raise InputError(
                f"{what} is an object that is already made, so its parameter {next(iter(given))} would have no effect. "
                f"Pass its class, or remove the key from [{table.partition('.')[0]}]."
            )
        instance = copy.deepcopy(origin)
    else:
        try:
            instance = origin(**given)
        except TypeError as error:
            way_out = f"Check [{table}]" if table else "Give its arguments defaults, or pass an object"
            raise InputError(f"{what} cannot be made: {error}. {way_out}.") from None
    if not callable(getattr(instance, name, None)):
        raise InputError(f"{what} has no method {method}. Add one.")
    return instance


@cache
def _run_source(path: str, source: bytes) -> types.ModuleType:
    module = types.ModuleType(f"dsnsim_policy_{hashlib.sha256(source).hexdigest()[:12]}")
    module.__file__ = path
    sys.modules[module.__name__] = module  # dataclasses look their module up
    try:
        exec(compile(source, path, "exec"), vars(module))
    except Exception as error:
        raise InputError(f"{path}: cannot be loaded: {type(error).__name__}: {error}. Correct the file.") from None
    return module


def name_of(origin: Any) -> str:
    """Of a PolicyFile, a class or an object."""
    return origin.attribute if isinstance(origin, PolicyFile) else getattr(origin, "__name__", type(origin).__name__)


class Rule(NamedTuple):
    """What one part of an answer must be."""

    name: str
    least: float = 0.0
    most: float = 1e100


def fault_of(model: object, kind: str, fault: str) -> SolverError:
    noun = kind if kind == "process" else f"{kind} model"
    return SolverError(f'The {noun} "{type(model).__name__}" {fault}')


def place_of(error: BaseException) -> str:
    """The last line of the user's code that it came through, in brackets; or nothing."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(_PACKAGE)]
    own = [
        frame for frame in frames if "site-packages" not in frame.filename and not frame.filename.startswith(_STDLIB)
    ]
    last = (own or frames)[-1:]
    return "".join(f" ({Path(frame.filename).name}, line {frame.lineno})" for frame in last)


def raised(error: BaseException) -> str:
    return f"raised {type(error).__name__}: {str(error).rstrip('.')}{place_of(error)}"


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
