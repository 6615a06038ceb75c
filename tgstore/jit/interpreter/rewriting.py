"""Rewrites a kernel's source so that Python gives it the meaning that the compiler does.

The result keeps the kernel's file and lines, so tracebacks and debuggers show the source. It calls
helpers by names in angle brackets, which no kernel can use for anything else.
"""

import ast
from collections.abc import Callable, Container, Iterator
from functools import cache
from types import CodeType
from typing import Any

from tgstore.jit.dialect.fingerprint import source_of

_SCALARS = (int, bool, float)


def _statements(body: list[Any]) -> Iterator[Any]:
    for node in body:
        yield node
        for part in ("body", "orelse", "handlers", "finalbody"):
            yield from _statements(getattr(node, part, []))


@cache
def _definitions(module: str) -> dict[int, ast.FunctionDef]:
    """By the line on which Python says that each begins."""
    return {
        node.decorator_list[0].lineno if node.decorator_list else node.lineno: node
        for node in _statements(ast.parse(source_of(module)).body)
        if isinstance(node, ast.FunctionDef)
    }


def _definition(function: Callable[..., Any]) -> ast.FunctionDef:
    return _definitions(function.__module__)[function.__code__.co_firstlineno]


def _does_something(node: ast.stmt) -> bool:
    return not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))


def lines_of(function: Callable[..., Any]) -> set[int]:
    """The lines on which a kernel's statements begin."""
    return {n.lineno for n in _statements(_definition(function).body) if _does_something(n)}


def rewrite(function: Callable[..., Any], operators: Container[str], traced: bool) -> CodeType:
    """Each of `operators` becomes a call. If `traced`, each statement calls `<line>` first."""
    given, kinds = _definition(function), function.__annotations__
    rewriter = _Rewriter(operators, traced, kinds["return"])
    names = [argument.arg for argument in given.args.args]
    casts = [
        _assign(given, name, _call(given, kinds[name].__name__, _load(given, name)))
        for name in names
        if kinds[name] in _SCALARS
    ]
    parameters = ast.arguments([], [_at(given, ast.arg(n)) for n in names], None, [], [], None, [])
    made = _with(given, args=parameters, body=casts + rewriter.block(given.body))
    made.decorator_list, made.returns = [], None
    module = compile(ast.Module([made], []), function.__code__.co_filename, "exec")
    return next(code for code in module.co_consts if isinstance(code, CodeType))


def _at(place: Any, node: Any) -> Any:
    node.lineno, node.col_offset = place.lineno, place.col_offset
    node.end_lineno, node.end_col_offset = place.end_lineno, place.end_col_offset
    return node


def _with(node: Any, **changes: Any) -> Any:
    """A changed copy: the parsed source serves more than one rewriting."""
    return type(node)(**(vars(node) | changes))


def _load(place: Any, name: str) -> Any:
    return _at(place, ast.Name(name, ast.Load()))


def _assign(place: Any, name: str, value: Any) -> Any:
    return _at(place, ast.Assign([_at(place, ast.Name(name, ast.Store()))], value))


def _call(place: Any, helper: str, *arguments: Any) -> Any:
    return _at(place, ast.Call(_load(place, f"<{helper}>"), list(arguments), []))


def _is_literal(node: ast.expr) -> bool:
    """Python works these out before the compiler sees them, as in `(1 << 63) - 1`."""
    if isinstance(node, ast.BinOp):
        return _is_literal(node.left) and _is_literal(node.right)
    if isinstance(node, ast.UnaryOp):
        return _is_literal(node.operand)
    return isinstance(node, ast.Constant)


class _Rewriter:
    def __init__(self, operators: Container[str], traced: bool, result: Any) -> None:
        self._operators, self._traced, self._result = operators, traced, result

    def block(self, body: list[ast.stmt]) -> list[ast.stmt]:
        made = []
        for node in body:
            if self._traced and _does_something(node):
                line = _at(node, ast.Constant(node.lineno))
                made.append(_at(node, ast.Expr(_call(node, "line", line))))
            made += self._update(node) if isinstance(node, ast.AugAssign) else [self._visit(node)]
        return made

    def _visit(self, node: Any) -> Any:
        if isinstance(node, list):
            is_block = node and isinstance(node[0], ast.stmt)
            return self.block(node) if is_block else [self._visit(item) for item in node]
        if not getattr(node, "_fields", None) or isinstance(node, ast.Name):
            return node
        if isinstance(node, ast.expr) and _is_literal(node):
            return node
        node = _with(node, **{name: self._visit(part) for name, part in ast.iter_fields(node)})
        if isinstance(node, ast.BinOp) and self._differs(node.op, node.right):
            return _call(node, type(node.op).__name__, node.left, node.right)
        if isinstance(node, ast.UnaryOp) and self._differs(node.op, node.operand):
            return _call(node, type(node.op).__name__, node.operand)
        if isinstance(node, ast.For | ast.While):
            node.body.insert(0, _at(node, ast.Expr(_call(node, "turn"))))
        if isinstance(node, ast.Return) and self._result in _SCALARS:
            node.value = _call(node, self._result.__name__, node.value)
        return node

    def _differs(self, operator: ast.AST, operand: Any) -> bool:
        if isinstance(operator, ast.RShift) and isinstance(operand, ast.Constant):
            return operand.value not in range(64)
        return type(operator).__name__ in self._operators

    def _update(self, node: ast.AugAssign) -> list[ast.stmt]:
        """`place += value`, with the parts of `place` worked out once."""
        if not self._differs(node.op, node.value):
            return [self._visit(node)]
        parts = [name for name in ("value", "slice") if hasattr(node.target, name)]
        made = [_assign(node, f"<{n}>", self._visit(getattr(node.target, n))) for n in parts]
        place = _with(node.target, **{name: _load(node, f"<{name}>") for name in parts})
        old = _with(place, ctx=ast.Load())
        new = _call(node, type(node.op).__name__, old, self._visit(node.value))
        return [*made, _at(node, ast.Assign([place], new))]
