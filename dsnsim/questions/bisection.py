"""Find where a key starts to meet a goal. The range is scouted first, since the response may not be monotone."""

import itertools
import math
from typing import Any

import numpy as np

from dsnsim.questions.goal import Goal
from dsnsim.questions.key_range import KeyRange
from dsnsim.questions.trial import Trial
from dsnsim.questions.trials import Sample, Subject, Trials, lead_of

_CLEAR_LEAD = 4.0  # standard errors: many pairs are compared
_CLEAR_SHARE = 0.02  # of the goal: a solver's own unevenness is not worth a warning
_NARROW = 0.02  # of the value
_PEAK_LOOKS = 3
_CLOSE_CALL_RUNS = 4  # times the usual, where two neighbouring values differ much and one is near the asked chance
_MOST_ATTAINED = 1e6
_EXACT_OVERSHOOT = 3  # times the goal: lives on both sides of it guide an exact search


class Bisection:
    """One search of a key's range. `is_fixed` says that every seed gives the same site."""

    def __init__(self, key_range: KeyRange, goal: Goal, trials: Trials, runs: int, is_fixed: bool) -> None:
        self.key_range, self.goal, self.trials, self.runs, self._is_fixed = key_range, goal, trials, runs, is_fixed
        self._confidence, self._runs = goal.confidence, runs
        self._digits, self._scouts = (6, 7) if trials.is_exact else (3, 5)
        self._subjects: dict[float, Subject] = {}
        self.samples: dict[float, Sample] = {}
        self.more_is_better = not key_range.seems_a_burden

    def under(self, changes: dict[str, Any], goal: Goal) -> "Bisection":
        """A search of the same range, yet to be made, in a changed scenario."""
        return Bisection(self.key_range.under(changes), goal, self.trials, self.runs, self._is_fixed)

    def subject_at(self, value: float) -> Subject:
        if value not in self._subjects:
            enough_s = (self.goal.time_s or math.inf) * (_EXACT_OVERSHOOT if self.trials.is_exact else 1)
            self._subjects[value] = self.trials.subject(
                self.key_range.at(value), Trial(self.goal, enough_s, self._is_fixed)
            )
        return self._subjects[value]

    def sample_at(self, value: float, most_runs: int) -> Sample:
        self.trials.announce(f"Trying {self.key_range.text(value)}")
        return self.trials.settle(self.subject_at(value), self._confidence, min(most_runs, self._runs))

    def try_near(self, wanted: float) -> None:
        """At a round value, if it is within the range."""
        low, high = self.key_range.low, self.key_range.high
        if low < wanted < high and (value := self.key_range.inside(low, high, wanted, 3)) is not None:
            self._try(value)

    def improves_on(self, other: "Bisection", value: float) -> bool:
        """Whether a value that the other has tried does clearly better here."""
        theirs = other.samples[value]
        return lead_of(self.sample_at(value, len(theirs))["attained"], theirs["attained"]) > _CLEAR_LEAD

    def search(self) -> float | None:
        """The first value that passes, from the hard end of the range."""
        for value in self.key_range.spread(self._scouts, self._digits):
            self._try(value)
        self._climb_any_peak()
        self._find_direction()
        self._narrow()
        if self.key_range.is_whole and (bracket := self._bracket()) and self._rise(*bracket) > 3 * self._error:
            self._runs *= _CLOSE_CALL_RUNS
            self._narrow()
        return next(filter(self._passes, self._ordered), None)

    @property
    def nearest(self) -> float:
        """The value that came nearest to the goal."""
        return max(reversed(self._ordered), key=lambda value: (self._share(value), self._attained(value)))

    @property
    def fall(self) -> tuple[float, float] | None:
        """Two values of which the one that should do better clearly does worse."""
        falls = [pair for pair in itertools.combinations(self._ordered, 2) if self._beats(*pair)]
        return max(falls, key=lambda pair: self._attained(pair[0]) - self._attained(pair[1]), default=None)

    @property
    def is_flat(self) -> bool:
        first, *others = (sample["attained"] for sample in self.samples.values())
        return not any(lead_of(first, other) for other in others)

    @property
    def _ordered(self) -> list[float]:
        return sorted(self.samples, reverse=not self.more_is_better)

    @property
    def _error(self) -> float:
        return math.sqrt(self._confidence * (1 - self._confidence) / self._runs)

    def _try(self, value: float) -> None:
        self.samples[value] = self.sample_at(value, self._runs)

    def _share(self, value: float) -> float:
        return float(self.samples[value].met.mean())

    def _attained(self, value: float) -> float:
        return float(self.samples[value]["attained"].clip(max=_MOST_ATTAINED).mean())

    def _passes(self, value: float) -> bool:
        return self._share(value) >= self._confidence

    def _rise(self, fails: float, passes: float) -> float:
        return self._share(passes) - self._share(fails)

    def _beats(self, one: float, other: float) -> bool:
        own, rival = self.samples[one], self.samples[other]
        if lead_of(own.met.astype(float), rival.met.astype(float)) > _CLEAR_LEAD:
            return True
        is_far = self._attained(one) - self._attained(other) > _CLEAR_SHARE
        return is_far and lead_of(own["attained"], rival["attained"]) > _CLEAR_LEAD

    def _climb_any_peak(self) -> None:
        """The goal may be met only between two scouts."""
        for _ in range(_PEAK_LOOKS):
            values = sorted(self.samples)
            top = int(np.argmax([self._attained(value) for value in values]))
            if any(map(self._passes, values)) or not all(self._beats(values[top], values[end]) for end in (0, -1)):
                return
            for side in (values[top - 1], values[top + 1]):
                wanted = self.key_range.part_way(values[top], side, 0.5)
                if (value := self.key_range.inside(values[top], side, wanted, self._digits)) is not None:
                    self._try(value)

    def _find_direction(self) -> None:
        low, high = self.key_range.low, self.key_range.high
        is_peaked = not self._passes(low) and any(map(self._passes, self.samples))
        if self._passes(low) != self._passes(high):
            self.more_is_better = self._passes(high)
        elif not is_peaked and self._beats(high, low) != self._beats(low, high):
            self.more_is_better = self._beats(high, low)

    def _bracket(self) -> tuple[float, float] | None:
        """The first value that passes, after the one before it."""
        values = self._ordered
        first = next((place for place, value in enumerate(values) if self._passes(value)), 0)
        return (values[first - 1], values[first]) if first else None

    def _narrow(self) -> None:
        widths: list[float] = []
        while bracket := self._bracket():
            for end in bracket:  # with more runs allowed, a verdict may change
                self._try(end)
            if bracket != self._bracket():
                continue
            widths.append(abs(bracket[1] - bracket[0]))
            is_slow = len(widths) > 3 and widths[-1] > widths[-4] / 2
            wanted = None if is_slow else self._by_secant() if self.trials.is_exact else self._by_chances(*bracket)
            if wanted is None or not min(bracket) * (1 - 1e-9) <= wanted <= max(bracket) * (1 + 1e-9):
                wanted = self.key_range.part_way(*bracket, 0.5)
            value = self.key_range.inside(*bracket, wanted, self._digits)
            if value is None or (not self.key_range.is_whole and self._is_within_noise(*bracket)):
                return
            self._try(value)

    def _is_within_noise(self, fails: float, passes: float) -> bool:
        is_narrow = abs(passes - fails) <= _NARROW * abs(passes)
        return self._rise(fails, passes) <= self._error * (3 if is_narrow else 1)

    def _by_secant(self) -> float | None:
        """Through the two nearest runs that were followed to their ends."""
        known = [value for value, sample in self.samples.items() if not (sample.met[0] and sample["is_cut"][0])]
        nearest = sorted(known, key=lambda value: abs(self._attained(value) - 1))[:2]
        if len(nearest) < 2 or not (rise := self._attained(nearest[1]) - self._attained(nearest[0])):
            return None
        return nearest[0] + (1 - self._attained(nearest[0])) * (nearest[1] - nearest[0]) / rise

    def _by_chances(self, fails: float, passes: float) -> float:
        """Chances run nearly straight as log odds."""

        def log_odds(share: float, runs: float) -> float:
            return math.log((share * runs + 0.5) / ((1 - share) * runs + 0.5))

        below, above = (log_odds(self._share(end), len(self.samples[end])) for end in (fails, passes))
        share = (log_odds(self._confidence, self._runs) - below) / (above - below) if above > below else 0.5
        return self.key_range.part_way(fails, passes, min(max(share, 0.25), 0.6))  # a value that fails takes fewer runs
