"""What a reader needs to be told. The scenario's keys and limits fit these."""

from collections.abc import Mapping
from typing import Protocol


class ReadingKeys(Protocol):
    """The keys that go beside any file."""

    @property
    def file(self) -> str | None: ...
    @property
    def columns(self) -> Mapping[str, str | int] | None: ...
    @property
    def encoding(self) -> str | None: ...
    @property
    def decimal(self) -> str | None: ...
    @property
    def sheet(self) -> str | None: ...


class PlaceKeys(ReadingKeys, Protocol):
    """The keys that go beside a file of places."""

    @property
    def crs(self) -> str | None: ...
    @property
    def layer(self) -> str | list[str] | None: ...


class SizeLimits(Protocol):
    """Refuses a file that is too large."""

    def enforce(self, name: str, amount: float, cause: str, way_out: str) -> None: ...
