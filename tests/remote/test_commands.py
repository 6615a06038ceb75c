"""The commands on a URL."""

import json

import pytest

import tgstore
from tgstore.cli.main import main


@pytest.mark.parametrize(
    "call",
    [
        "query labels.tgs --where w=3 count --at 500000",
        "query days out-neighbors 40 --connections 2 --timeout 20",
        "query speed.tgs --verify checksums --preload degree 1 2",
        "export days --source 40 --verify on-read",
        "inspect labels.tgs --section labels",
        "inspect size.tgs --section source.gaps",
    ],
)
def test_they_print_what_they_do_for_the_file(server, capsys, call):
    command, name, *rest = call.split()
    if "--connections" in rest:
        assert main([command, str(server.folder / name), *rest]) == 2
        assert "for a URL" in capsys.readouterr().err
    assert main([command, f"{server.url}/{name}", *rest]) == 0
    found = capsys.readouterr()
    local = rest[: rest.index("--connections")] if "--connections" in rest else rest
    assert main([command, str(server.folder / name), *local]) == 0
    assert found == capsys.readouterr() and found.out


def test_inspection_reads_only_the_head(server, capsys):
    assert main(["inspect", f"{server.url}/labels.tgs", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["contacts"] == 60_000 and not any(each["resident"] for each in facts["sections"])
    assert server.take_totals() == {"requests": 1, "bytes": 8192, "rounds": 1}
    assert main(["inspect", f"{server.url}/days/"]) == 0
    assert server.take_totals()["requests"] == 7
    assert main(["inspect", f"{server.url}/days", "--verify"]) == 0
    assert "ok: checksums" in capsys.readouterr().out


def test_traffic_and_advice_go_to_stderr(server, capsys):
    assert main(["query", f"{server.url}/ring.tgs", "neighbors", "page 9", "--traffic"]) == 0
    advice, traffic = capsys.readouterr().err.splitlines()
    assert advice.endswith("build it with --optimize speed")
    assert traffic == "tgstore: {requests:,} requests, {bytes:,} bytes".format(
        **server.take_totals()
    )


def test_extract_and_merge(server, tmp_path):
    out, url = str(tmp_path / "out.tgs"), f"{server.url}/days"
    assert main(["extract", url, "--during", "0", "900", "-o", out]) == 0
    count = tgstore.open(server.folder / "days").count(during=(0, 900))
    assert main(["merge", url, out, "-o", out, "--connections", "3"]) == 0
    assert tgstore.open(out).num_contacts == 60_000 + count
