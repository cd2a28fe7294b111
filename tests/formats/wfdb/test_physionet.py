"""Every test gives the address of its own server on loopback."""

import socket
import threading
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from numpy.testing import assert_allclose

from ecgviewer.core.errors import RecordingError
from ecgviewer.formats.readers import companion_annotations, open_recording
from ecgviewer.formats.wfdb import physionet
from ecgviewer.formats.wfdb.physionet import download_record
from tests.support.damaged_files import sound_files
from tests.support.recording_files import wave_mv, whole

FILES = "/files/testdb/1.2.0"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        page = self.server.pages.get(self.path, 404)
        if isinstance(page, int):
            self.send_error(page)
            return
        is_redirect = isinstance(page, str)
        self.send_response(302 if is_redirect else 200)
        if is_redirect:
            self.send_header("Location", page)
        else:
            self.send_header("Content-Length", len(page) + (self.path in self.server.broken))
        self.end_headers()
        self.wfile.write(b"" if is_redirect else page)

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture
def server(tmp_path_factory):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        files = sound_files(tmp_path_factory.mktemp("served"))
        server.pages = {f"{FILES}/{name}": content for name, content in files.items()}
        server.pages |= {f"{FILES}/p01/{name}": files[name] for name in ("rec.hea", "rec.dat")}
        server.pages |= {
            "/content/testdb/": "/content/testdb/1.2.0/",
            "/content/testdb/1.2.0/": b"",
        }
        server.requests, server.broken = [], set()
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture
def download(server, tmp_path):
    return partial(
        download_record, folder=tmp_path, base_url=f"http://127.0.0.1:{server.server_port}"
    )


def files_in(folder):
    return [path.name for path in folder.rglob("*") if path.is_file()]


def test_a_record_comes_with_its_annotations_and_with_progress(download):
    shares = []
    recording = open_recording(download(" TestDB ", "rec", progress=shares.append))
    assert_allclose(whole(recording), wave_mv(300), atol=1e-6)
    assert companion_annotations(recording).name == "rec.atr"
    assert (shares[0], shares[-1], shares) == (0, 1, sorted(shares))


@pytest.mark.parametrize(("database", "record"), [("testdb/1.2.0", "p01/rec"), ("testdb", "parts")])
def test_versions_subfolders_and_segments(download, database, record):
    assert open_recording(download(database, record)).n_samples == 300


def test_a_record_that_is_there_is_not_fetched_again(download, server):
    first = download("testdb", "rec")
    server.requests.clear()
    assert (download("testdb", "rec"), server.requests) == (first, [])


@pytest.mark.parametrize(
    ("database", "record", "cause"),
    [
        ("nodb", "rec", "no database 'nodb'"),
        ("testdb", "999", "no record '999' in testdb"),
        ("testdb", "closed", "logged in"),
        ("testdb", "busy", "error 503"),
        ("testdb", "../rec", "not the name of a record"),
        ("MIT BIH", "rec", "not the short name of a database"),
        ("testdb", "stray", "outside its folder"),
    ],
)
def test_trouble_is_named(download, server, tmp_path, database, record, cause):
    server.pages |= {f"{FILES}/closed.hea": 403, f"{FILES}/busy.hea": 503}
    server.pages[f"{FILES}/stray.hea"] = b"stray 1 250\n../rec.dat 16\n"
    with pytest.raises(RecordingError, match=cause):
        download(database, record)
    assert not files_in(tmp_path)


def test_offline(tmp_path):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{not_listening.getsockname()[1]}"
        with pytest.raises(RecordingError, match="check the internet connection"):
            download_record("testdb", "rec", tmp_path, base_url=url)


def test_a_server_that_never_answers_is_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr(physionet, "_TIMEOUT_S", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(RecordingError, match="timed out"):
            download_record("testdb", "rec", tmp_path, base_url=url)


def test_a_download_that_breaks_off_leaves_no_record(download, server, tmp_path):
    server.broken.add(f"{FILES}/rec.dat")
    with pytest.raises(RecordingError, match="broke off"):
        download("testdb", "rec")
    assert files_in(tmp_path) == ["rec.atr"]


def test_cancelling_leaves_no_record(download, tmp_path):
    class Cancelled(Exception):
        pass

    def cancel(share):
        if share:
            raise Cancelled

    with pytest.raises(Cancelled):
        download("testdb", "p01/rec", progress=cancel)
    assert not files_in(tmp_path)
