"""Fetching, against a server on loopback that plays a repository."""

import gzip
import hashlib
import socket
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread
from types import SimpleNamespace
from urllib.parse import unquote

import numpy as np
import pytest

from pdrkit import datasets
from pdrkit.core import InputError
from pdrkit.core.frames import GRAVITY
from pdrkit.datasets import _download, _sources

NAME = "foot-xio-loop"
WALK = b"header\n" + b"".join(b"%g,180,0,0,0,0,1\n" % (i / 100) for i in range(200))
FILES = {"LICENSE": b"Terms", "walk.csv": WALK}


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves FILES as the set NAME. Set `fault` to spoil the transfer of the walk."""
    state = SimpleNamespace(requests=[], fault=None)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.requests.append(unquote(self.path))
            content = FILES[self.path.rpartition("/")[2]]
            fault = state.fault if content == WALK else None
            self.send_response(404 if fault == "missing" else 200)
            if fault == "gzip":
                content = gzip.compress(content)
                self.send_header("Content-Encoding", "gzip")
            if fault != "unsized":
                self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write({"cut": content[:99], "hash": content[::-1]}.get(fault, content))

        def log_message(self, *_):
            pass

    rows = [
        [NAME, path, f"raw data/{path}", hashlib.sha256(content).hexdigest(), len(content)]
        for path, content in FILES.items()
    ]
    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        monkeypatch.setattr(_sources, "_rows", lambda: rows)
        monkeypatch.setattr(_download, "SERVER", f"http://127.0.0.1:{http.server_port}")
        monkeypatch.setattr(_download, "cache_root", lambda: tmp_path / "cache")
        monkeypatch.setenv("PDRKIT_DATA", str(tmp_path / "own"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        yield state
        http.shutdown()


@pytest.fixture
def own(tmp_path):
    folder = tmp_path / "own" / NAME
    folder.mkdir(parents=True)
    (folder / "LICENSE").write_bytes(FILES["LICENSE"])
    (folder / "walk.csv.gz").write_bytes(gzip.compress(WALK))
    return folder


def test_nothing_downloads_unasked(server):
    assert not datasets.available(NAME)
    for call in (datasets.load, datasets.folder):
        with pytest.raises(InputError, match=f"pdrkit data fetch {NAME}"):
            call(NAME)
    assert server.requests == []


@pytest.mark.parametrize("transfer", [None, "gzip", "unsized"])
def test_a_fetched_set_loads_and_has_its_licence(server, transfer, capsys):
    server.fault = transfer
    folder = datasets.fetch(NAME)
    source = _sources.SOURCES[NAME]
    assert server.requests[0] == f"/{source.repository}/{source.commit}/raw data/LICENSE"
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == FILES
    assert "100%" in capsys.readouterr().err
    assert datasets.available(NAME) and datasets.folder(NAME) == folder
    rec = datasets.load(NAME)["walk"].rec
    assert [*rec.acc[0], *rec.gyro[0]] == pytest.approx([0, 0, GRAVITY, np.pi, 0, 0])


def test_a_second_fetch_only_repairs(server, capsys):
    folder = datasets.fetch(NAME, progress=False)
    datasets.fetch(NAME)
    assert len(server.requests) == 2 and capsys.readouterr().err == ""
    (folder / "walk.csv").write_bytes(b"spoilt")
    with pytest.raises(InputError, match="damaged"):
        datasets.load(NAME)["walk"]
    datasets.fetch(NAME)
    assert len(server.requests) == 3 and (folder / "walk.csv").read_bytes() == WALK


@pytest.mark.parametrize(
    ("fault", "cause"), [("hash", "published hash"), ("cut", "broke off"), ("missing", "404")]
)
def test_a_failed_transfer_leaves_nothing_and_resumes(server, tmp_path, fault, cause):
    server.fault = fault
    with pytest.raises(InputError, match=cause):
        datasets.fetch(NAME)
    assert [path.name for path in (tmp_path / "cache" / NAME).iterdir()] == ["LICENSE"]
    assert not datasets.available(NAME)
    server.fault = None
    datasets.fetch(NAME)
    assert datasets.available(NAME) and len(server.requests) == 3


def test_no_network(server, monkeypatch):
    with socket.socket() as deaf:  # our own port, on which nothing listens
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setattr(_download, "SERVER", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        monkeypatch.setattr(_download, "TIMEOUT", 1)
        with pytest.raises(InputError, match="Check the network"):
            datasets.fetch(NAME)


def test_a_cache_that_cannot_be_written(server, tmp_path):
    (tmp_path / "cache").write_text("a file in the way")
    with pytest.raises(InputError, match="cannot be written"):
        datasets.fetch(NAME)


def test_a_gzipped_own_copy_needs_no_download(server, own):
    assert datasets.fetch(NAME) == datasets.folder(NAME) == own
    assert len(datasets.load(NAME)["walk"].rec) == 200 and server.requests == []


def test_a_changed_own_copy_is_reported_and_left_alone(server, own):
    (own / "LICENSE").write_bytes(b"Edited")
    with pytest.raises(InputError, match="LICENSE differs"):
        datasets.fetch(NAME)
    assert (own / "LICENSE").read_bytes() == b"Edited"


def test_an_own_copy_may_hold_other_walks(server, own):
    (own / "walk.csv.gz").rename(own / "other.csv.gz")
    (own / "._other.csv.gz").write_bytes(b"from macOS")
    assert list(datasets.load(NAME)) == ["other"]
