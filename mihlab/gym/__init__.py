"""A Gymnasium environment. Importing this registers it as ``mihlab/Handover-v0``."""

try:
    import greenlet  # noqa: F401
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f'mihlab.gym needs {error.name}. Install mihlab with its extra "gym".', name=error.name
    ) from None

from mihlab.gym.agents import CALL_FEATURES, LINK_FEATURES, as_plugin
from mihlab.gym.environment import HandoverEnv, default_reward

__all__ = ["CALL_FEATURES", "LINK_FEATURES", "HandoverEnv", "as_plugin", "default_reward"]

gymnasium.register("mihlab/Handover-v0", entry_point="mihlab.gym:HandoverEnv")
