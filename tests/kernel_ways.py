"""The ways to run an entry."""

from tgstore.jit.interpreter.calls import prepare


def ways(kernel):
    """Compiled, interpreted, and checked."""
    kernel.compile()
    return [
        kernel.run,
        lambda *arguments: prepare(kernel.function, arguments)(),
        lambda *arguments: prepare(kernel.function, arguments, checked=True)(),
    ]
