import typing

import pytest
from oracle import write

import tgstore
from tgstore.psi.codecs import CODECS, CodecName
from tgstore.psi.protocol import Codec
from tools.damage import put_together, take_apart


@pytest.mark.parametrize("name", CODECS)
def test_a_codec_fills_in_the_protocol(name):
    members = {member for member in (*vars(Codec), *Codec.__annotations__) if member[0] != "_"}
    assert members <= set(vars(CODECS[name]))


def test_the_type_of_a_name_lists_every_codec():
    assert typing.get_args(CodecName) == tuple(CODECS)


def test_an_unknown_codec_is_not_taken_for_another(tmp_path):
    path = write(tmp_path / "g.tgs", [(1, 2, 3, 4)], "plain")
    sections, properties = take_apart(path.read_bytes())
    properties["ring"][1]["codec"] = "plainer"
    path.write_bytes(put_together(sections, properties))
    with pytest.raises(tgstore.VersionError, match="plainer"):
        tgstore.open(path)
