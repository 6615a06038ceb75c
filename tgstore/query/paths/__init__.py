"""Time-respecting paths over one store, or over several that together hold a graph's contacts.

The stores have one kind of vertex, one direction and one type of time, and there is at least one.
"""

from tgstore.query.paths.drivers import Leg, joined, journey, reach
from tgstore.query.paths.question import Options

__all__ = ["Leg", "Options", "joined", "journey", "reach"]
