"""Time-respecting paths."""

from tgstore.query.paths.drivers import journey, reach
from tgstore.query.paths.question import Options

__all__ = ["Options", "journey", "reach"]
