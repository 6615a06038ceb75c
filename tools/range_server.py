"""A static server on loopback, with a delay and a log: `python -m tools.range_server FOLDER`.

The tests give it faults through `answer`, and the benchmark counts its requests.
"""

import argparse
import contextlib
import email.utils
import json
import re
import socket
import threading
import time
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, NamedTuple, Self
from urllib.parse import unquote, urlsplit

LOG = "/.log"
"""Asking for this gives the totals since it was last asked for."""


class Request(NamedTuple):
    target: str
    headers: dict[str, str]  # by their names in lower case


class Response(NamedTuple):
    status: int
    headers: dict[str, str]
    body: bytes = b""

    def with_headers(self, changes: dict[str, str | None]) -> "Response":
        """None takes a header away."""
        headers = {name: value for name, value in (self.headers | changes).items() if value}
        return self._replace(headers=headers)


class Served(NamedTuple):
    request: Request
    size: int
    round: int  # one more than the last round that was answered before it came


class RangeServer(ThreadingHTTPServer):
    request_queue_size = 1024

    def __init__(self, folder: Path, delay: float = 0, port: int = 0) -> None:
        super().__init__(("127.0.0.1", port), _Handler)
        self.folder, self.delay = folder, delay
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.answer: Callable[[Request], Response] = self.from_folder
        self.log: list[Served] = []

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()

    def handle_error(self, *_: Any) -> None:
        """Clients hang up on answers that they do not want."""

    def take_totals(self) -> dict[str, int]:
        log, self.log = self.log, []
        rounds = max((each.round for each in log), default=0)
        return {"requests": len(log), "bytes": sum(each.size for each in log), "rounds": rounds}

    def from_folder(self, request: Request) -> Response:
        path = self.folder / unquote(urlsplit(request.target).path).lstrip("/")
        if ".." in path.parts or not path.is_file():
            return Response(404, {})
        with open(path, "rb") as file:
            status = path.stat()
            headers = {"ETag": f'"{status.st_mtime_ns:x}-{status.st_size:x}"'}
            headers["Last-Modified"] = email.utils.formatdate(status.st_mtime, usegmt=True)
            span = re.fullmatch(r"bytes=(\d+)-(\d+)", request.headers.get("range", ""))
            if request.headers[":method"] == "HEAD":
                return Response(200, headers | {"Content-Length": str(status.st_size)})
            if not span:
                return Response(200, headers, file.read())
            start, stop = int(span[1]), min(int(span[2]) + 1, status.st_size)
            if start >= stop:
                return Response(416, {"Content-Range": f"bytes */{status.st_size}"})
            file.seek(start)
            headers["Content-Range"] = f"bytes {start}-{stop - 1}/{status.st_size}"
            return Response(206, headers, file.read(stop - start))


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: RangeServer

    def do_GET(self) -> None:
        server = self.server
        if self.path == LOG:
            return self._send(Response(200, {}, json.dumps(server.take_totals()).encode()))
        headers = {name.lower(): value for name, value in self.headers.items()}
        request = Request(self.path, headers | {":method": self.command})
        round = 1 + max((each.round for each in server.log[-256:]), default=0)
        time.sleep(server.delay)
        response = server.answer(request)
        server.log.append(Served(request, len(response.body), round))
        self._send(response)

    do_HEAD = do_GET

    def _send(self, response: Response) -> None:
        """A body that is shorter than its Content-Length ends with the connection."""
        headers = {"Content-Length": str(len(response.body))} | response.headers
        self.send_response_only(response.status)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(response.body)
        if self.command == "GET" and int(headers["Content-Length"]) > len(response.body):
            self.close_connection = True
            with contextlib.suppress(OSError):
                self.connection.shutdown(socket.SHUT_RDWR)

    def log_message(self, *_: Any) -> None:
        pass


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--delay", type=float, default=0, help="seconds before each answer")
    parser.add_argument("--port", type=int, default=0, help="by default, any that is free")
    args = parser.parse_args()
    server = RangeServer(args.folder, args.delay, args.port)
    print(server.url, flush=True)
    with contextlib.suppress(KeyboardInterrupt):
        server.serve_forever()


if __name__ == "__main__":
    main()
