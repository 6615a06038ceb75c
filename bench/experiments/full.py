"""One build at the size of the paper's largest graph, with synthetic contacts of its shape."""

import shutil

from bench import budgeted
from bench.report import Report, short
from bench.settings import CannotRun, Settings

SIZE = 731_468_000
MEMORY = "8GB"
# Scratch files and the store together, with a margin; `scale` prints the peak that it saw.
DISK_BYTES_A_CONTACT = 64
RATE_TARGET, BITS_TARGET = 0.5, 104.69


def run(settings: Settings, report: Report) -> None:
    memory, wanted = settings.memory or MEMORY, max(settings.sizes or [SIZE])
    path = budgeted.store_path(settings, "wiki", wanted)
    path.unlink(missing_ok=True)
    free = shutil.disk_usage(path.parent).free
    size = min(wanted, free // DISK_BYTES_A_CONTACT // 10**6 * 10**6)
    if not size:
        raise CannotRun(f"the disk of {path.parent} is full; choose another with --out")
    if size < wanted:
        report.note(
            f"{free / 1e9:.0f} GB of disk holds {short(size)} contacts, not {short(wanted)}."
        )
    measured = budgeted.measure(settings, "wiki", size, memory)
    row = budgeted.row_of(settings, "wiki", size, measured)
    row["rate target"] = report.at_least("M contacts a second", row["M contacts/s"], RATE_TARGET)
    row["size target"] = report.at_most("bits a contact", row["bits a contact"], BITS_TARGET)
    # Printed before the check, so that a failure there does not lose a long measurement.
    report.table(f"Build with memory={memory}", [row])
    agreed = budgeted.check(settings, report, "wiki", size)
    report.note(f"{agreed} sampled answers agree with a streaming pass over the generator.")
