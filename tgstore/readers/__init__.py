"""Files and tables to chunks of typed contacts. Numeric arrays never import pyarrow."""

from tgstore.readers.options import ReadOptions
from tgstore.readers.reading import Reading, read
from tgstore.readers.sources import input_paths

__all__ = ["ReadOptions", "Reading", "input_paths", "read"]
