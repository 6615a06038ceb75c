import numpy as np
import pyarrow.compute as pc
import pytest

import tgstore
from tools.range_server import RangeServer


@pytest.mark.parametrize("name", ["g.tgs", "d"])
def test_a_url_gives_the_local_answers(tmp_path, name):
    ids = np.cumsum(np.random.default_rng(0).integers(1, 9, 30_000))
    titles = [None if key % 11 == 0 else f"{key * 2654435761 % 2**32:x}" for key in ids.tolist()]
    write = tgstore.build if name == "g.tgs" else tgstore.append
    table = {"id": ids, "title": titles, "size": ids % 1000}
    report = write(
        (ids[:9], ids[1:10], ids[:9]), tmp_path / name, vertex_table=table, optimize="speed"
    )
    local, page = tgstore.open(report.path), int(ids[ids % 11 > 0][20_000])
    title = local.vertex_attribute("title", page)
    with RangeServer(tmp_path) as server:
        for ask in (
            lambda g: [g.vertex_attribute("title", v) for v in (page, page + 1, int(ids[5]))],
            lambda g: g.vertex_attribute("size", ids[::-9000]).tolist(),
            lambda g: g.vertex_table(ids[::9000]),
            lambda g: g.vertex_index(ids[::9000]).tolist(),
            lambda g: g.vertices(where={"size": 7, "title": None}).tolist(),
            lambda g: g.vertices(where=pc.field("title") == title).tolist(),
            lambda g: g.vertices(where={"title": title}).tolist(),
        ):
            assert ask(tgstore.open(f"{server.url}/{name}")) == ask(local)
