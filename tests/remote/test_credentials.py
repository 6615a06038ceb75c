"""Credentials reach their own server, and nobody else."""

import base64
import traceback

import pytest

import tgstore
from tgstore.cli.main import main
from tools.range_server import RangeServer, Response

# Put together, since a traceback quotes the lines of this file.
SECRET = "hunter" + "2"
HEADERS = {"Authorization": f"Bearer {SECRET}", "X-Api-Key": SECRET}


def signed(server, name):
    return f"{server.url.replace('//', f'//me:{SECRET}@')}/{name}?expires=9&signature={SECRET}"


@pytest.mark.parametrize("name", ["speed.tgs", "days"])
def test_they_are_sent_and_never_shown(server, name):
    graph = tgstore.open(signed(server, name), storage_options={"headers": {"X-Api-Key": SECRET}})
    login = "Basic " + base64.b64encode(f"me:{SECRET}".encode()).decode()
    for (target, headers), *_ in server.log:
        assert target.endswith(SECRET)
        assert (headers["authorization"], headers["x-api-key"]) == (login, SECRET)
    assert graph.path == f"{server.url}/{name}"
    shown = [repr(graph), repr(graph.path)]
    for answer in (
        lambda request: Response(403, {}, request.target.encode()),
        lambda request: Response(302, {"Location": request.target}),
        lambda request: Response(302, {"Location": f"http://[{request.target}"}),
        lambda request: Response(206, {"Content-Length": f"1, {request.target}"}),
        lambda request: 1 / 0,  # it hangs up
    ):
        server.answer = answer
        with pytest.raises(tgstore.RemoteError) as raised:
            graph.out_neighbors(1)
        shown += [repr(raised.value), *traceback.format_exception(raised.value)]
    graph.close()
    with pytest.raises(tgstore.ClosedError) as raised:
        graph.count()
    assert SECRET not in "".join([*shown, repr(graph), str(raised.value)])


def test_they_do_not_follow_a_redirect_to_another_server(server):
    with RangeServer(server.folder) as other:
        server.answer = lambda request: Response(
            307, {"Location": f"{other.url}{request.target}&own=1"}
        )
        graph = tgstore.open(signed(server, "speed.tgs"), storage_options={"headers": HEADERS})
        assert len(graph.out_neighbors(1))
    assert len(server.log) == 1 and len(other.log) > 2
    for (target, headers), *_ in other.log:
        assert target == "/speed.tgs?own=1" and not {"authorization", "x-api-key"} & set(headers)


def test_they_follow_one_within_their_server_and_a_stale_one_is_renewed(server):
    current = "/1"

    def answer(request):
        if request.headers["x-api-key"] == SECRET and request.target == current:
            return server.from_folder(request._replace(target="/speed.tgs"))
        return Response(302, {"Location": current}) if request.target == "/g" else Response(403, {})

    server.answer = answer
    graph = tgstore.open(f"{server.url}/g", storage_options={"headers": HEADERS})
    current = "/2"
    assert len(graph.out_neighbors(1))


@pytest.mark.parametrize("name", ["speed.tgs", "days", "absent"])
@pytest.mark.parametrize("command", [["inspect"], ["inspect", "--json"], ["export", "--at", "9"]])
def test_no_command_prints_them(server, capsys, name, command):
    status = main([*command, signed(server, name), "--http-header", f"X-Api-Key: {SECRET}"])
    assert status == (name == "absent") and SECRET not in "".join(capsys.readouterr())
    assert all(each.request.headers["x-api-key"] == SECRET for each in server.log)


def test_nor_does_a_wrong_call(server, capsys, tmp_path):
    url = signed(server, "speed.tgs")
    for call in (
        ["inspect", url, "--http-header", SECRET],
        ["inspect", url, "--http-header", f"A B: {SECRET}"],
        ["inspect", url, url],
        ["query", "count", url],
        ["build", url, "-o", str(tmp_path / "g.tgs")],
        ["export", url, "-o", url],
    ):
        assert main(call) and SECRET not in "".join(capsys.readouterr()), call
