"""Whole-file sizes against those in the paper's table, at its numbers of contacts."""

import tgstore
from bench.report import Report, say, short
from bench.settings import Settings, build, chosen
from bench.shapes import PAPER, PAPER_SAMPLES, label
from tgstore.graph import store_of

SHAPES = ("comm", "ba")
MEMORY = "8GB"


def run(settings: Settings, report: Report) -> None:
    table = []
    for shape in settings.generated(SHAPES):
        paper = PAPER.get(shape)
        for size in settings.sizes or ([paper.contacts] if paper else []):
            for codec in chosen(settings.codecs, PAPER_SAMPLES):
                name = f"{label(shape)}, {short(size)}, {codec}"
                say(f"{name}: building")
                bits, tags = _bits(settings, shape, size, codec)
                row = {"shape": label(shape), "contacts": size, "codec": codec}
                row |= {"sample": PAPER_SAMPLES[codec], "bits a contact": bits}
                row |= {"the tags": tags, "without tags": bits - tags}
                # A contact takes more bits in a larger graph, so no other size compares.
                if paper and size == paper.contacts:
                    row["the paper"] = bound = paper.bits(codec)
                    row["target"] = report.at_most(name, bits, bound)
                table.append(row)
    report.table("Whole-file size", table)


def _bits(settings: Settings, shape: str, size: int, codec: str) -> tuple[float, float]:
    """Bits a contact for the whole file, and for its tags, which the paper does not have."""
    with settings.scratch() as folder:
        path, memory = folder / "sizes.tgs", settings.memory or MEMORY
        chunks = settings.chunks(shape, size)
        build(chunks, path, codec=codec, sample=PAPER_SAMPLES[codec], memory=memory)
        with tgstore.open(path) as graph:
            sections = store_of(graph).container.sections.values()
            tags = sum(section.size for section in sections if "tags" in section.name)
        return 8 * path.stat().st_size / size, 8 * tags / size
