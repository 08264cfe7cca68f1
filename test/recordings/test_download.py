"""Against a server on loopback."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from gdc_vo import InputError
from gdc_vo.cli.main import main
from gdc_vo.recordings.download import download

CONTENT = bytes(range(256)) * 4000
NAME = "rgbd_dataset_freiburg1_desk.tgz"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        if self.path != f"/freiburg1/{NAME}":
            return self.send_error(404)
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if self.server.ranges else 0
        self.server.starts.append(start)
        complete = start >= len(CONTENT)
        self.send_response(416 if complete else 206 if start else 200)
        span = "*" if complete else f"{start}-{len(CONTENT) - 1}"
        self.send_header("Content-Range", f"bytes {span}/{len(CONTENT)}")
        self.send_header("Content-Length", str(len(CONTENT[start:])))
        self.end_headers()
        return self.wfile.write(CONTENT[start : self.server.cut_at])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.ranges, server.cut_at, server.starts = True, None, []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("ranges", [True, False])
def test_a_broken_download_resumes(server, tmp_path, capsys, ranges):
    command = ["download", "fr1/desk", "--out", str(tmp_path), "--base-url", server.url]
    server.ranges, server.cut_at = ranges, 300_000
    assert main(command) == 2 and not (tmp_path / NAME).exists()
    server.cut_at = None
    assert main(command) == 0 and main(command) == 0
    assert (tmp_path / NAME).read_bytes() == CONTENT and server.starts == [0, 300_000 * ranges]
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize("extra", [b"", b"stale"])
def test_a_part_that_is_whole_or_too_long(server, tmp_path, extra):
    (tmp_path / f"{NAME}.part").write_bytes(CONTENT + extra)
    assert download("fr1/desk", tmp_path, server.url).read_bytes() == CONTENT


@pytest.mark.parametrize(("name", "cause"), [("fr1/nothing", "404"), ("fr1/../x", "not the name")])
def test_a_wrong_name(server, tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        download(name, tmp_path, server.url)
