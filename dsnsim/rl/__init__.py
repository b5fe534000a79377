"""Learning agents: a Gymnasium environment over the simulation, and the way back to an ordinary solver.

The names in ``__all__`` are public, and so is the environment's id.
"""

try:
    import gymnasium
except ImportError as error:
    raise ModuleNotFoundError(
        'dsnsim.rl needs gymnasium. Install dsnsim with its extra: pip install ".[rl]".', name="gymnasium"
    ) from error

from dsnsim.rl.agent import as_solver
from dsnsim.rl.observation import FEATURES

__all__ = ["FEATURES", "as_solver"]

gymnasium.register("dsnsim/Cover-v0", entry_point="dsnsim.rl.environment:CoverEnv")
