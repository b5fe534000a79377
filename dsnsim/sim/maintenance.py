"""When the crew comes: at regular intervals, or when a death calls it out."""

import math

from dsnsim.scenario.keys.maintenance import Maintenance


class Crew:
    def __init__(self, keys: Maintenance | None) -> None:
        self._every_s, self._delay_s = (None, None) if keys is None else (keys.every, keys.delay)
        self._visits = 0
        self.next_s = self._every_s or math.inf

    def call_out(self, now: float, if_at_once_s: float = 0.0) -> None:
        """One visit serves all calls, at the time of the first due. `if_at_once_s` stands in for a delay of 0."""
        if self._delay_s is not None:
            self.next_s = min(self.next_s, now + (self._delay_s or if_at_once_s))

    def leave(self) -> None:
        self._visits += 1
        self.next_s = math.inf if self._every_s is None else (self._visits + 1) * self._every_s
