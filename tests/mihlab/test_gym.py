import asyncio
import gc
import os
import weakref
from pathlib import Path

import gymnasium
import nbclient
import nbformat
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import mihlab
import mihlab.gym
from tests.support.scenarios import cell, rate_for, scenario, still, walker

ROOT = Path(__file__).parents[2]
COURTYARD, SHORT = ROOT / "examples/courtyard.toml", {"duration_s": 45}


def make(source=COURTYARD, overrides=SHORT, **options):
    return gymnasium.make("mihlab/Handover-v0", scenario=source, overrides=overrides, **options)


def play(env, act, seed=3):
    (observation, info), over, rewards = env.reset(seed=seed), False, []
    while not over:
        assert observation in env.observation_space
        observation, reward, _, over, info = env.step(act(observation, info["action_mask"]))
        rewards.append(reward)
    return rewards, info["result"]


def emptiest(observation, mask):
    links = observation[len(mihlab.gym.CALL_FEATURES) :].reshape(len(mask), -1)
    return np.where(mask, links[:, mihlab.gym.LINK_FEATURES.index("free")], -1).argmax()


def test_gymnasium_s_checker_passes():
    check_env(make().unwrapped)


def test_the_first_action_is_the_profit_solver():
    _, result = play(make(), lambda observation, mask: 0)
    plain = mihlab.run(COURTYARD, seed=3, overrides=SHORT | {"hoe.solver": "profit"})
    assert (result.calls, result.handovers) == (plain.calls, plain.handovers)


def test_an_agent_does_as_a_plugin_what_it_did_in_the_environment_and_runs_over_messages():
    options = {"links": 3, "triggered_by": ["going-down", "detected"]}
    _, result = play(make(**options), emptiest)
    plugin = mihlab.gym.as_plugin(emptiest, **options)
    again = mihlab.run(COURTYARD, seed=3, overrides=SHORT, plugin=plugin)
    assert (result.calls, result.handovers) == (again.calls, again.handovers)
    wired = mihlab.run(
        COURTYARD, seed=3, overrides=SHORT | {"signalling.model": "messages"}, plugin=plugin
    )
    assert wired.ok
    assert "detected" in {row["trigger"] for row in wired.handovers}


def test_rewards_follow_the_outcomes_and_can_be_replaced():
    levels = enumerate((1, 2, 2))
    callers = [still(f"t{i}", level=k, start_s=i, rate_kbps=rate_for(1)) for i, k in levels]
    source = scenario([cell("ap", "wifi")], callers, duration_s=4, energy={"method": "idle"})
    # Admitted; admitted; displaced and dropped at level 1; blocked at level 2.
    assert play(make(source, {}), emptiest)[0] == [0, 0, -2, -2]
    admissions = make(source, {}, reward=lambda outcome: outcome.result == "admitted")
    assert play(admissions, emptiest)[0] == [1, 0, 1, 0]


def test_an_ending_link_is_masked_and_choosing_it_does_not_lose_the_call():
    def stay(observation, mask):
        masks.append(mask.tolist())
        assert env.unwrapped.action_masks().tolist() == masks[-1]
        return observation[len(mihlab.gym.CALL_FEATURES) :].reshape(3, -1)[:, 2].argmax()

    cells = [cell("ap", "wifi"), cell("bs", "lte", 300)]
    source, masks = scenario(cells, [walker("w", [0, 150, 0], [10, 250, 0])]), []
    _, result = play(env := make(source, {}, links=3, triggered_by=["going-down"]), stay)
    assert (masks[0], masks[-1]) == ([1, 1, 0], [1, 0, 0])
    assert [(row["to_cell"], row["interruption_ms"]) for row in result.handovers] == [("bs", 0)]
    assert sum(play(env, stay)[0]) == -0.05
    assert sum(play(env := make(source, {}, links=3, triggered_by=[]), stay)[0]) == -0.5


def test_environments_take_turns_and_leave_the_thread_as_it_was():
    thresholds = gc.get_threshold()
    one, other = make(), make()
    one.reset(seed=5), other.reset(seed=5)
    for _ in range(10):
        assert (one.step(1)[0] == other.step(1)[0]).all()
        assert (asyncio._get_running_loop(), gc.get_threshold()) == (None, thresholds)
    episode = weakref.ref(one.unwrapped._episode)
    del one
    gc.collect()
    assert episode() is None


def test_misuse_is_refused():
    (env := make()).reset(seed=1)
    for action in (8, -1, 0.5):
        with pytest.raises(ValueError, match="not a whole number from 0 to 7"):
            env.unwrapped.step(action)
    play(env, emptiest)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)
    with pytest.raises(mihlab.InputError, match="nothing to decide"):
        make(scenario([cell("ap", "wifi")]), {}).reset()
    with pytest.raises(mihlab.InputError, match="links 0"):
        make(links=0)


def test_the_notebook_runs(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    notebook = nbformat.read(ROOT / "examples/q-learning.ipynb", 4)
    folder = {"metadata": {"path": ROOT / "examples"}}
    nbclient.NotebookClient(notebook, resources=folder).execute()
    outputs = [each for cell in notebook.cells for each in cell.get("outputs", ())]
    said = "".join(each.get("text", "") for each in outputs)
    assert "Fewest calls lost: " in said
    assert "FAILED" not in said
    assert any("image/png" in each.get("data", ()) for each in outputs)
