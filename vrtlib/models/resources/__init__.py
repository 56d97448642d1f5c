"""Activity networks whose activities compete for resources."""

from vrtlib.models.resources.model import ResourceNetwork

__all__ = ["ResourceNetwork"]
