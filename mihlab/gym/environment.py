"""``mihlab/Handover-v0``."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any

import gymnasium
import numpy as np
from greenlet import error as WrongThread

from mihlab.gym import agents
from mihlab.gym.agents import Mask, Observation
from mihlab.gym.episode import Episode, Question
from mihlab.records.result import Result
from mihlab.scenario.files import Source, load
from mihlab.scenario.model import PLUGIN, Scenario
from mihlab.scenario.plugins.views import Call, Outcome
from mihlab.support.errors import InputError

_REWARDS = {"blocked": -1.0, "dropped": -2.0, "lost": -2.0, "failed": -0.2, "moved": -0.05}
_RECOVERED = -0.5  # or it would cost nothing to wait until a link breaks


def default_reward(outcome: Outcome) -> float:
    """What a refusal, a loss or a handover costs, times the call's level."""
    result = "blocked" if outcome.cause == "gave-up" else outcome.result
    recovered = outcome.result == "moved" and outcome.call.trigger == "link-down"
    return (_RECOVERED if recovered else _REWARDS.get(result, 0.0)) * outcome.call.level


class HandoverEnv(gymnasium.Env[Observation, np.int64]):
    """An episode is a run with ideal signalling, and a step picks the link that a call tries first.

    A step's reward is the sum of ``reward(outcome)`` over all outcomes until the next decision.
    """

    _episode: Episode | None = None

    def __init__(
        self,
        scenario: Source,
        *,
        overrides: Mapping[str, Any] | None = None,
        links: int = agents.LINKS,
        reward: Callable[[Outcome], float] = default_reward,
        triggered_by: Collection[str] | None = None,
        render_mode: None = None,
    ) -> None:
        self._source, self._reward, self._triggered_by = scenario, reward, triggered_by
        self._links = agents.checked_links(links)
        if (overrides or {}).get("signalling.model", "ideal") != "ideal":
            mend = "To run an agent over messages, use mihlab.gym.as_plugin."
            raise InputError(f"override signalling.model: an episode is always ideal. {mend}")
        self._settings = {**(overrides or {}), "signalling.model": "ideal", "hoe.strategy": PLUGIN}
        if self._load(Episode(triggered_by), {}).energy:  # or the agent would steer a second run
            self._settings["energy.baseline"] = False
        self.observation_space = gymnasium.spaces.Box(0, 1, (agents.size(self._links),), np.float32)
        self.action_space = gymnasium.spaces.Discrete(self._links)
        self._call: Call | None = None
        self._mask: Mask = np.zeros(self._links, dtype=np.int8)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """``seed`` is the scenario's. Without one, it is drawn from the environment's generator."""
        super().reset(seed=seed)
        self.close()
        seed = int(self.np_random.integers(2**63)) if seed is None else seed
        episode = self._episode = Episode(self._triggered_by)
        reached = episode.start(self._load(episode, {"seed": seed}))
        if isinstance(reached, Result):
            raise InputError(
                f"seed {seed}: no call of this scenario hears a cell, so there is nothing to "
                "decide. Add calls, or lengthen the run."
            )
        return self._show(episode, reached)

    def step(self, action: np.int64) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if self._episode is None or self._call is None:
            raise gymnasium.error.ResetNeeded("no episode is under way. Call reset().")
        scores = agents.scores(self._call, agents.checked_action(action, self._links))
        self._call = None
        observation, info = self._show(self._episode, self._episode.answer(scores))
        rewards = list(map(self._reward, info["outcomes"]))
        if None in rewards:
            raise InputError("reward() returned None. Return a number for every outcome.")
        return observation, float(sum(rewards)), False, self._call is None, info

    def action_masks(self) -> np.ndarray[Any, np.dtype[np.bool_]]:
        """Under the name that sb3-contrib looks for."""
        return self._mask.astype(np.bool_)

    def close(self) -> None:
        episode, self._episode, self._call = self._episode, None, None
        if episode:
            episode.close()

    def __del__(self) -> None:
        # The collector never frees a run that is waiting. At exit it can no longer be switched to.
        with suppress(WrongThread, ValueError, RuntimeError):
            self.close()

    def _load(self, episode: Episode, more: Mapping[str, Any]) -> Scenario:
        return load(self._source, {**self._settings, **more}, "override", plugin=episode)

    def _show(
        self, episode: Episode, reached: Question | Result
    ) -> tuple[Observation, dict[str, Any]]:
        info: dict[str, Any] = {"outcomes": tuple(episode.outcomes)}
        episode.outcomes.clear()
        if isinstance(reached, Result):
            observation: Observation = np.zeros(agents.size(self._links), dtype=np.float32)
            self._mask, info["result"] = np.zeros_like(self._mask), reached
        else:
            self._call, cells, context = reached
            observation, self._mask = agents.observe(self._call, cells, self._links)
            info["call"], info["time_s"] = self._call, context.time_s
        info["action_mask"] = self._mask.copy()
        return observation, info
