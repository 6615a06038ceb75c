"""Which sections a store gets, from `optimize=`, `codec=` and `sample=`."""

from dataclasses import dataclass
from numbers import Integral

from tgstore.errors import InputError
from tgstore.psi.codecs import CODECS, SMALL_CODEC, SPARSEST_SAMPLE, USUAL_CODEC

CODEC_FOR = {"default": USUAL_CODEC, "speed": SMALL_CODEC, "size": SMALL_CODEC}
USUAL_SAMPLE = 16


@dataclass(frozen=True)
class Layout:
    codec: str = USUAL_CODEC
    sample: int = USUAL_SAMPLE
    has_timelines: bool = False
    mixes_codecs: bool = False

    def codecs(self, term: str) -> list[str]:
        """Those that a term may take, quickest first. Beside timelines, the ring is left with the
        questions that begin at a time, and those never follow the target's Ψ."""
        return ["plain", self.codec] if self.mixes_codecs and term != "target" else [self.codec]

    @property
    def has_tags(self) -> bool:
        """Timelines answer nearly all that tags would speed up."""
        return CODECS[self.codec].WANTS_TAGS and not self.has_timelines


def choose_layout(optimize: str | None, codec: str | None, sample: int) -> Layout:
    """Check the caller's options. An explicit `codec` wins over that of `optimize`."""
    if optimize not in (None, *CODEC_FOR):
        raise InputError(f"optimize={optimize!r} is unknown; choose one of {', '.join(CODEC_FOR)}")
    mixes_codecs = optimize == "speed" and codec is None
    if codec is None:
        codec = CODEC_FOR[optimize or "default"]
    if codec not in CODECS:
        raise InputError(f"codec={codec!r} is unknown; choose one of {', '.join(CODECS)}")
    if (
        isinstance(sample, bool)
        or not isinstance(sample, Integral)
        or not 1 <= sample <= SPARSEST_SAMPLE
    ):
        raise InputError(f"sample={sample!r} must be a whole number from 1 to {SPARSEST_SAMPLE}")
    return Layout(codec, int(sample), optimize == "speed", mixes_codecs)
