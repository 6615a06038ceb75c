import json
import sys

from tools import reference_reader

if len(sys.argv) != 2:
    sys.exit(reference_reader.__doc__)
with open(sys.argv[1], "rb") as store:
    print(json.dumps(reference_reader.read(store.read())))
