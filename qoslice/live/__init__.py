"""Live operation: each domain's agent in its own process, around a plant that only measures."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qoslice.live.launcher.in_process import follow
    from qoslice.live.launcher.processes import LaunchError, launch
    from qoslice.live.launcher.splitting import Split, split

__all__ = ["LaunchError", "Split", "follow", "launch", "split"]

# Imported on first use, so that an agent's process does not load the simulator.
_HOMES = {
    "follow": "in_process",
    "launch": "processes",
    "LaunchError": "processes",
    "split": "splitting",
    "Split": "splitting",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'qoslice.live' has no attribute {name!r}")
        return getattr(importlib.import_module(f"qoslice.live.launcher.{_HOMES[name]}"), name)
