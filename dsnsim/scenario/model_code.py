"""The code of a user's models, which travels beside the settings that name them."""

import copy
import inspect
from dataclasses import dataclass, replace
from typing import Any

from dsnsim.core.errors import InputError
from dsnsim.core.own_code import PolicyFile, instance_of, name_of, policy_file, raised
from dsnsim.scenario.keys.models import OTHER_ARGUMENTS

_METHODS = {"deployment": "place(count, field, rng)", "sensing": "gain(views)", "process": "live(world)"}
_NOT_YET = {"link": "[network] and [radio]", "battery": "[sensors]"}  # and where their keys are


@dataclass(frozen=True)
class OwnModel:
    """One deployment, sensing model or process, as it was given."""

    kind: str
    name: str
    origin: Any  # a PolicyFile, a class or an object

    def make(self) -> Any:
        what = f'The {_noun(self.kind)} "{self.name}"'
        try:
            return instance_of(self.origin, {}, what, _METHODS[self.kind])
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"{what} cannot be made afresh for each run: that {raised(error)}. "
                "Correct its __init__, or keep out of the object whatever cannot be copied."
            ) from error

    def loaded(self) -> Any:
        return self.origin.load() if isinstance(self.origin, PolicyFile) else self.origin


def _noun(kind: str) -> str:
    return "sensing model" if kind == "sensing" else kind


def unknown_kind(kind: str, way_out: str) -> InputError:
    if kind in _NOT_YET:
        return InputError(f"A {kind} model of your own cannot be given yet. Use the keys of {_NOT_YET[kind]}.")
    return InputError(f'"{kind}" is no kind of model. {way_out}.')


def own_model(kind: str, given: Any) -> OwnModel:
    """From "file.py:Class", a class or an object. Whatever is wrong with it shows here, before any run."""
    if kind not in _METHODS:
        raise unknown_kind(kind, "Write --model process=file.py:Class, or likewise deployment= or sensing=")
    if isinstance(given, str) and ".py" not in given:
        raise InputError(f'The {_noun(kind)} "{given}" is not in a file of code. Name it as file.py:Class.')
    if isinstance(given, str) and "(" in given.partition(".py:")[2]:
        raise InputError(f"{given}: a model is named as file.py:Class, with no arguments. {OTHER_ARGUMENTS}")
    origin = policy_file(given, _METHODS[kind]) if isinstance(given, str) else given
    model = OwnModel(kind, name_of(origin), origin)
    code, method = model.loaded(), _METHODS[kind].partition("(")[0]
    is_bare_method = inspect.isfunction(code) and code.__code__.co_argcount > len(code.__defaults__ or ())
    if is_bare_method or not (hasattr(code, method) or callable(code)):
        raise InputError(f'The {_noun(kind)} "{model.name}" has no method {_METHODS[kind]}. Give a class that has one.')
    made = model.make()
    if isinstance(origin, PolicyFile | type):
        return model
    # A later change to the caller's object must not reach a scenario that is already made.
    return replace(model, name=type(made).__name__, origin=copy.deepcopy(origin) if hasattr(origin, method) else origin)
