"""The public names, signatures and flags, as surface.txt records them.

Users rely on each line of that file, so lines may be added but not changed. To see today's lines,
run this file as a script.
"""

import argparse
import contextlib
import dataclasses
import inspect
from pathlib import Path
from unittest import mock

import tgstore
from tgstore.cli import inspect as inspect_command
from tgstore.cli import main as main_command
from tgstore.cli.process import Parser

PROTOCOLS = ("__enter__", "__exit__", "__len__", "__getitem__", "__contains__")
PROTOCOLS += ("__arrow_c_stream__",)


def signature(function):
    found = inspect.signature(function)
    parameters = [p.replace(annotation=p.empty) for p in found.parameters.values()]
    return str(found.replace(parameters=parameters, return_annotation=found.empty))


def is_a_part(kind):
    return kind.__module__.startswith("tgstore.") and kind.__name__ not in tgstore.__all__


def python_lines():
    for name in sorted(tgstore.__all__):
        value = getattr(tgstore, name)
        if not inspect.isclass(value):
            yield name + (signature(value) if callable(value) else f" = {value}")
            continue
        # The parts that a class is put together from are not public, but their members are.
        own = [kind for kind in value.__mro__ if kind is value or is_a_part(kind)]
        base = next(kind for kind in value.__mro__ if kind not in own)
        bases = value.__bases__ if len(own) == 1 else [base]
        yield f"class {name}({', '.join(base.__name__ for base in bases)})"
        fields = getattr(value, "_fields", ())
        if dataclasses.is_dataclass(value):
            fields = [field.name for field in dataclasses.fields(value)]
        if fields:
            yield f"{name} fields: {' '.join(fields)}"
        for member, held in sorted(
            {k: v for kind in own[::-1] for k, v in vars(kind).items()}.items()
        ):
            if (member[0] != "_" or member in PROTOCOLS) and member not in fields:
                yield f"{name}.{member}{signature(held) if inspect.isfunction(held) else ''}"


def parser_lines(parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from parser_lines(command)
        elif action.dest != "help":
            words = [parser.prog, *(action.option_strings or [action.metavar or action.dest])]
            words += [f"nargs={action.nargs}"] * (action.nargs is not None)
            words += [f"choices={','.join(action.choices or ())}"] * bool(action.choices)
            yield " ".join(words + ["required"] * bool(action.option_strings and action.required))


def command_lines():
    calls = [lambda name=name: main_command._run([name]) for name in ("", *main_command.COMMANDS)]
    for call in [*calls, lambda: inspect_command._run([])]:
        stop = mock.patch.object(Parser, "parse_args", autospec=True, side_effect=SystemExit)
        with stop as parse, contextlib.suppress(SystemExit):
            call()
        yield from parser_lines(parse.call_args.args[0])


def test_the_surface_is_the_recorded_one():
    recorded = Path(__file__).with_name("surface.txt").read_text().splitlines()
    recorded = [line for line in recorded if not line.startswith("pyg.")]  # see tests/pyg
    assert {*python_lines(), *command_lines()} == set(recorded)
    assert dir(tgstore) == sorted([*tgstore.__all__, "__version__"])


def test_an_input_error_tells_its_place():
    error = tgstore.InputError("message", file="f", line=2, value="x")
    assert (error.file, error.line, error.value) == ("f", 2, "x")


if __name__ == "__main__":
    print(*python_lines(), *command_lines(), sep="\n")
