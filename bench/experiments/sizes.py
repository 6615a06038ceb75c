"""Whole-file sizes against those in the paper's table."""

from bench.report import Report, short
from bench.settings import Settings, build, chosen
from bench.shapes import label

# shape, contacts, codec, sample, the paper's bits a contact
TARGETS = [
    ("comm", 19_061_000, "vbyte-rle", 16, 91.68),
    ("comm", 19_061_000, "huff-rle-opt", 256, 59.17),
    ("ba", 5_000_000, "vbyte-rle", 16, 115.70),
    ("ba", 5_000_000, "huff-rle-opt", 256, 83.22),
    ("wiki", 5_000_000, "vbyte-rle", 16, 104.69),
]


def run(settings: Settings, report: Report) -> None:
    path, table = settings.file("sizes.tgs"), []
    for shape, target_size, codec, sample, bound in TARGETS:
        if not (chosen(settings.shapes, [shape]) and chosen(settings.codecs, [codec])):
            continue
        for size in settings.sizes or [target_size]:
            seconds = build(settings.contacts(shape, size), path, codec=codec, sample=sample)
            bits = 8 * path.stat().st_size / size
            row = {"shape": label(shape), "contacts": size, "codec": codec, "sample": sample}
            row |= {"build s": seconds, "bits a contact": bits, "of the paper's": bits / bound}
            if size == target_size:
                name = f"{label(shape)}, {short(size)}, {codec}"
                row["target"] = report.at_most(name, bits, bound)
            table.append(row)
            path.unlink()
    report.table("Whole-file size", table)
