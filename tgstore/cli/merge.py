"""`tgstore merge IN... -o OUT`."""

from argparse import ArgumentParser, Namespace

from tgstore.cli import opening, vertex_table, writing


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="IN",
        help="stores or datasets, or their URLs; OUT may be one of the stores",
    )
    vertex_table.add_arguments(parser)
    add = parser.add_argument_group("reading the vertex table").add_argument
    add("--no-trim", dest="trim", action="store_false", help="keep the spaces around labels")
    add("--no-quotes", dest="quotes", action="store_false", default=None, help="quotes are text")
    add("--encoding", metavar="NAME", help="the code page of text that is not UTF-8")
    writing.add_arguments(parser)
    opening.add_storage_options(parser)


def run(args: Namespace) -> int:
    from tgstore.operations.merge import merge

    options = {n: getattr(args, n) for n in (*vertex_table.NAMES, "trim", "quotes", "encoding")}
    options["storage_options"] = opening.storage_options(args)
    return writing.report(merge(args.inputs, args.output, **options, **writing.options(args)))
