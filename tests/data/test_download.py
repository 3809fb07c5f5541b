import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.data.reading import ALL, loaded, refusal, rows, saved

CONTENT = "\n".join([ALL, *rows("2024-01-01", 24, "0.25,5,0")]).encode()
SHA256 = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture(autouse=True)
def kept(tmp_path, monkeypatch):
    """Lists the files in an empty cache."""
    monkeypatch.setenv("HARNESS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return lambda: [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


@pytest.fixture
def server():
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            served.asked.append(self.path)
            self.send_response(404 if self.path == "/gone" else 200)
            self.send_header("Content-Length", str(len(CONTENT)))
            self.end_headers()
            self.wfile.write({"/changed": CONTENT[::-1], "/cut": CONTENT[:99]}.get(self.path, CONTENT))

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.asked = []
        served.url = f"http://127.0.0.1:{served.server_port}"
        threading.Thread(target=served.serve_forever, args=(0.01,), daemon=True).start()
        yield served
        served.shutdown()


def test_the_file_is_fetched_once_and_again_if_the_copy_is_spoilt(server, kept):
    download = {"url": f"{server.url}/data.csv", "sha256": SHA256}
    assert loaded(download=download).price[0] == loaded(download=download).price[0] == 0.25
    assert len(server.asked) == 1
    kept()[0].write_bytes(CONTENT.replace(b"0.25", b"0.75"))
    assert loaded(download=download).price[0] == 0.25 and len(server.asked) == 2


@pytest.mark.parametrize(("path", "cause"), [("/gone", "HTTP 404"), ("/changed", "SHA-256"), ("/cut", "connection")])
def test_a_failed_download_keeps_nothing(server, kept, path, cause):
    message = refusal(loaded, download={"url": server.url + path, "sha256": SHA256})
    assert cause in message and "--data" in message and not kept()


def test_offline_says_so_and_names_the_option(kept):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        message = refusal(loaded, download={"url": f"http://127.0.0.1:{deaf.getsockname()[1]}/", "sha256": SHA256})
    assert "offline" in message and "--data" in message and not kept()


def test_a_file_makes_the_download_needless(server, tmp_path):
    path = saved(tmp_path, ALL, rows("2024-01-01", 24, "0.5,5,0"))
    assert loaded(file=path, download={"url": server.url, "sha256": SHA256}).price[0] == 0.5 and not server.asked
