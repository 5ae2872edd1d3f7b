"""The names that steps/ still imports from here."""

from .systems.equations import Channel
from .systems.system import System as Loop

__all__ = ["Channel", "Loop"]
