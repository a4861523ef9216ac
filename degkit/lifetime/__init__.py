"""`Lifetime`, the one distribution type, and the laws that stand behind it."""

from degkit.lifetime.distribution import Lifetime

__all__ = ["Lifetime"]
