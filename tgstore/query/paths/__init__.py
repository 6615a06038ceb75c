"""Time-respecting paths."""

from tgstore.query.paths.drivers import journey, journeys, reach
from tgstore.query.paths.question import Options

__all__ = ["Options", "journey", "journeys", "reach"]
