"""The libraries of the extra `gis`."""

from importlib import import_module
from typing import Any

from dsnsim.core.errors import InputError


def gis_library(module: str, name: str, kind: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f'{name}: is {kind}, which needs {module}. Install dsnsim with its extra: pip install ".[gis]".'
        ) from None
