"""Libraries that tgstore can use but does not install."""

import importlib
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say which extra of tgstore brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"this needs {package}, which cannot be imported ({error}); "
            f"install it with: pip install 'tgstore[{extra}]'",
            name=package,
        ) from error
