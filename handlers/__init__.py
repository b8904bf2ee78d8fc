"""What is decided. The names exported here are public; all else in the package is private."""

from handlers.engine import Engine, Fault, Parked
from handlers.policy import read_policy

__all__ = ["Engine", "Fault", "Parked", "read_policy"]
