"""With TGSTORE_KERNELS=checked: a report of the kernels' lines that ran."""

from collections import defaultdict

from tgstore.jit.dialect import modes


def pytest_configure(config):
    config.addinivalue_line("markers", "checked: part of the sample for `make test-checked`")


def pytest_terminal_summary(terminalreporter):
    if modes.current != "checked":
        return
    from tgstore.jit.dialect.decorators import entries, subroutines
    from tgstore.jit.interpreter.calls import lines_run
    from tgstore.jit.interpreter.rewriting import lines_of
    from tgstore.operations.warmup import import_kernels

    if not lines_run:  # they ran in other processes
        return
    import_kernels()
    kernels = [function for function, role in subroutines if role in ("call", "inline")]
    lines, run = defaultdict(set), defaultdict(set)
    for kernel in kernels + [entry.function for entry in entries]:
        if kernel.__module__.startswith("tgstore."):
            lines[kernel.__module__] |= lines_of(kernel)
            run[kernel.__module__] |= lines_run[kernel]
    terminalreporter.section("lines of kernels that ran under the checks")
    for module in sorted(lines):
        missed = " ".join(map(str, sorted(lines[module] - run[module])))
        counts = f"{module:36}{len(run[module]):5} of{len(lines[module]):5}"
        terminalreporter.line(f"{counts}  missed: {missed}" if missed else counts)
    ran, total = (sum(map(len, table.values())) for table in (run, lines))
    terminalreporter.line(f"{'all':36}{ran:5} of{total:5}  {ran / total:.1%}")
