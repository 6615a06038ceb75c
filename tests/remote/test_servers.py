"""Real servers on loopback: nginx with TLS, and moto for S3. `make test-servers` runs these."""

import json
import os
import pickle
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from processes import exit_code_of_fork

import tgstore
from tgstore.cli.main import main

NGINX = os.environ.get("TGSTORE_NGINX")
pytestmark = pytest.mark.skipif(not NGINX, reason="make test-servers installs the servers")

CONFIGURATION = """
user {user} {group}; daemon off; master_process off; pid nginx.pid; error_log stderr;
events {{ }}
http {{
    access_log off;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .;
    uwsgi_temp_path .; scgi_temp_path .;
    server {{
        listen 127.0.0.1:{port} ssl;
        ssl_certificate server.pem; ssl_certificate_key server.pem;
        root {root};
        gzip on; gzip_types *;
        keepalive_requests 3;
        location /listed/ {{ alias {root}/; autoindex on; }}
        location /whole/ {{ alias {root}/; max_ranges 0; }}
        location /private/ {{ alias {root}/; if ($http_x_key != "open") {{ return 403; }} }}
        location = /latest {{ return 302 /speed.tgs; }}
        location = /plain {{ return 302 http://127.0.0.1:{port}/speed.tgs; }}
    }}
}}
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        return taken.getsockname()[1]


@contextmanager
def running(command, port, **options):
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            while True:
                assert process.poll() is None
                with socket.socket() as probe:
                    if not probe.connect_ex(("127.0.0.1", port)):
                        break
                time.sleep(0.05)
            yield
        finally:
            process.terminate()


def agrees(graph, path):
    def answers(g):
        batch = g.in_neighbors_many(range(0, 6000, 7), at=400_000)
        return [each.tolist() for each in (g.out_neighbors(5), *batch, g.snapshot(at=900))]

    return answers(graph) == answers(tgstore.open(path))


@pytest.fixture(scope="module")
def nginx(published, tmp_path_factory):
    import trustme

    folder, port, authority = tmp_path_factory.mktemp("nginx"), free_port(), trustme.CA()
    authority.cert_pem.write_to_path(folder / "authority.pem")
    certificate = authority.issue_cert("127.0.0.1")
    certificate.private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
    (folder / "nginx.conf").write_text(
        CONFIGURATION.format(port=port, root=published, user=folder.owner(), group=folder.group())
    )
    with running([NGINX, "-p", folder, "-c", "nginx.conf", "-e", "stderr"], port):
        yield f"https://127.0.0.1:{port}", str(folder / "authority.pem")


@pytest.fixture
def site(nginx, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", nginx[1])
    return nginx[0]


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("name", ["speed.tgs", "latest", "days", "days/", "listed/days"])
def test_nginx_serves_stores_and_datasets(site, published, name):
    graph, path = tgstore.open(f"{site}/{name}"), published / "speed.tgs"
    assert exit_code_of_fork(lambda: sys.exit(not agrees(graph, path))) == 0
    assert agrees(graph, path)
    tgstore.open(f"{site}/{name}", verify=True)


def test_nginx_refuses(site, published):
    assert agrees(
        tgstore.open(f"{site}/private/days", storage_options={"headers": {"X-Key": "open"}}),
        published / "days",
    )
    for name, cause in {
        "private/days": "403",
        "whole/speed.tgs": "ignores requests for a range",
        "plain": "not https",
        "absent": "404",
    }.items():
        with pytest.raises(tgstore.RemoteError, match=cause):
            tgstore.open(f"{site}/{name}")


def test_an_unknown_authority_is_not_trusted(nginx):
    with pytest.raises(tgstore.RemoteError, match="certificate is not trusted"):
        tgstore.open(f"{nginx[0]}/speed.tgs")


@pytest.fixture(scope="module")
def aws(tmp_path_factory):
    """Dummy keys, and no other source of settings or credentials."""
    nothing = str(tmp_path_factory.mktemp("aws") / "absent")
    with pytest.MonkeyPatch.context() as patch:
        for name in [n for n in os.environ if n.startswith("AWS_") or n.lower().endswith("_proxy")]:
            patch.delenv(name)
        for name, value in {
            "AWS_ACCESS_KEY_ID": "dummy-id",
            "AWS_SECRET_ACCESS_KEY": "dummy-secret",
            "AWS_SESSION_TOKEN": "dummy-token",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": nothing,
            "AWS_SHARED_CREDENTIALS_FILE": nothing,
            "BOTO_CONFIG": nothing,
        }.items():
            patch.setenv(name, value)
        patch.setenv("AWS_ENDPOINT_URL", endpoint := f"http://127.0.0.1:{free_port()}")
        yield endpoint


@pytest.fixture(scope="module")
def bucket(aws, published):
    from botocore.session import Session

    port = int(aws.rpartition(":")[2])
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port]
    with running(command, port, stderr=subprocess.DEVNULL):
        s3 = Session().create_client("s3", endpoint_url=aws)
        s3.create_bucket(Bucket="graphs")
        for path in [published / "speed.tgs", *(published / "days").iterdir()]:
            key = f"é ?+/{path.relative_to(published)}"
            s3.put_object(Bucket="graphs", Key=key, Body=path.read_bytes())
        yield s3


@pytest.mark.parametrize("name", ["speed.tgs", "days", "days/"])
def test_s3_serves_stores_and_datasets(aws, bucket, published, name):
    graph = tgstore.open(f"s3://graphs/é ?+/{name}", storage_options={"endpoint": aws})
    assert agrees(graph, published / name)
    assert b"dummy" not in (pickled := pickle.dumps(graph))
    assert agrees(pickle.loads(pickled), published / name)


def test_s3_without_credentials(aws, bucket, published, monkeypatch, capsys):
    body = (published / "speed.tgs").read_bytes()
    bucket.put_object(Bucket="graphs", Key="public.tgs", Body=body, ACL="public-read")
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"):
        monkeypatch.delenv(name)
    with pytest.raises(tgstore.RemoteError, match="no credentials"):
        tgstore.open("s3://graphs/public.tgs", storage_options={"endpoint": aws})
    flags = ["--endpoint", aws, "--region", "eu-west-1", "--anonymous", "--json"]
    assert main(["inspect", "s3://graphs/public.tgs", *flags]) == 0
    assert json.loads(capsys.readouterr().out)["contacts"] == 60_000
    assert main(["inspect", "s3://graphs/é ?+/speed.tgs", *flags]) == 1
    assert "403" in capsys.readouterr().err


def test_an_object_that_is_missing_or_replaced(aws, bucket, published):
    with pytest.raises(FileNotFoundError) as raised:
        tgstore.open("s3://graphs/g.tgs", storage_options={"endpoint": aws})
    assert "dummy" not in str(raised.value)
    bucket.put_object(Bucket="graphs", Key="g.tgs", Body=(published / "speed.tgs").read_bytes())
    graph = tgstore.open("s3://graphs/g.tgs", storage_options={"endpoint": aws})
    bucket.put_object(Bucket="graphs", Key="g.tgs", Body=(published / "labels.tgs").read_bytes())
    with pytest.raises(tgstore.RemoteError, match="replaced"):
        graph.out_neighbors(5)
