"""Gymnasium's interface to episodes."""

import warnings
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from dsnsim.core.errors import InputError
from dsnsim.jobs.prepare import ScenarioLike
from dsnsim.results.result import Result
from dsnsim.rl.episode import Episode
from dsnsim.rl.observation import FEATURES, Observation, observe
from dsnsim.scenario.document import as_scenario

_SEEDS = 2**48  # as for a study's runs


class CoverEnv(gymnasium.Env[Observation, np.ndarray]):
    """A step is one decision of the base station. docs/learning.md has the rules."""

    def __init__(self, scenario: ScenarioLike, render_mode: None = None) -> None:
        if render_mode is not None:  # training libraries try a mode first, and go without on a TypeError
            raise TypeError("The environment has no render_mode. Pass an episode's result to dsnsim.write_report.")
        self._scenario = as_scenario(scenario)
        if self._scenario.settings.purpose.only_solver:
            raise InputError(f"{self._scenario.name}: has no [targets], so there is no cover to choose. Add them.")
        size = len(Episode(self._scenario, self._scenario.settings.seed).problem.alive)  # and bad input shows now
        self.observation_space = gymnasium.spaces.Box(0.0, 1.0, (size, len(FEATURES)), np.float32)
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (size,), np.float32)
        self._episode: Episode | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        if options:
            raise InputError("reset takes no options. Change keys with dsnsim.load, and make another environment.")
        super().reset(seed=seed)
        self._episode = None  # a refused deployment must not leave the last one in play
        self._episode = Episode(self._scenario, int(self.np_random.integers(_SEEDS)) if seed is None else seed)
        return observe(self._episode.problem), _info(self._episode)

    def step(self, action: np.ndarray) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        episode = self._episode
        if episode is None or not episode.awaits_action:
            raise ResetNeeded("No episode is under way. Call reset before step.")
        reward, ending = episode.play(action), episode.ending
        # The first death cuts a run too, but it is the agent's doing, and nothing after it counts.
        truncated = ending is not None and bool(ending.censored) and ending.reason != "first_death"
        if ending is not None and truncated and ending.reason == "steady_state":
            warnings.warn(
                f"{self._scenario.name}: the cover lasts for ever, but earns nothing once the run is at rest. "
                "Add stop.horizon, so that it is rewarded.",
                stacklevel=1,
            )
        return observe(episode.problem), reward, ending is not None and not truncated, truncated, _info(episode)

    def result(self) -> Result:
        """The episode that has just ended, as `simulate` would give it."""
        if self._episode is None or self._episode.ending is None:
            raise InputError("No episode has ended. Ask for the result after the last step, and before the next reset.")
        return self._episode.result


def _info(episode: Episode) -> dict[str, Any]:
    info = {"seed": episode.seed, "time_s": episode.problem.time_s}
    return info if episode.ending is None else info | {"end_reason": episode.ending.reason}
