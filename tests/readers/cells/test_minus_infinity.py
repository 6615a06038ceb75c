"""statnet's onset for an edge that was there before observation began."""

import io

import pandas as pd
import pytest
from read_back import read_back, read_text, refusal, table

from tgstore.errors import InputError

MEND = "replace -Inf with the time when observation began"


@pytest.mark.parametrize(
    "rows",
    [
        "onset,terminus,tail,head / -Inf,Inf,1,2",
        '"","onset","terminus","tail","head" / "1",0,5,1,2 / "2",-Inf,5,1,2',
        "u,v,start,end / a,b,2024-01-31,infinity / a,b,-infinity,2024-01-31",
        '{"u": 1, "v": 2, "start": -Infinity}',
    ],
)
def test_the_message_names_the_mend(rows):
    error = refusal(table(rows))
    assert MEND in str(error) and "skip" not in str(error) and error.line == rows.count(" / ") + 1


def test_typed_columns_and_skipping():
    text = table("onset,terminus,tail,head / -Inf,5,1,2 / 0,Inf,2,3")
    with pytest.raises(InputError, match=MEND):
        read_back(pd.read_csv(io.StringIO(text)))
    read = read_text(text, on_invalid="skip")
    assert (read.contacts, read.skipped) == ([(2, 3, 0, None)], {"start of minus infinity": 1})
