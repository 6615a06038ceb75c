"""`tgstore query FILE QUESTION`."""

import argparse
from argparse import ArgumentParser, Namespace
from collections.abc import Callable

from tgstore.cli import arguments, opening, where
from tgstore.cli.questions import analysis, lists, paths, sampling, vertices


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the store or dataset, or its URL")
    opening.add_arguments(parser)
    where.add_view(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of plain rows")
    questions = parser.add_subparsers(dest="question", metavar="QUESTION", required=True)

    def ask(name: str, answer: Callable[..., None], purpose: str, *letters: str) -> ArgumentParser:
        question = questions.add_parser(name, help=purpose, description=f"{purpose}.")
        question.set_defaults(answer=answer)
        for letter in letters:
            question.add_argument(letter.lower(), metavar=letter, help="a vertex")
        question.add_argument(
            "--json", action="store_true", default=argparse.SUPPRESS, help="print JSON"
        )
        where.add_view(question, is_question=True)
        opening.add_arguments(question, is_question=True)
        return question

    for family in (lists, vertices, analysis, paths, sampling):
        family.add_questions(ask)


def run(args: Namespace) -> int:
    with arguments.open_graph(args) as graph:
        args.answer(graph, args)
    return 0
