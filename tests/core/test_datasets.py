import hashlib
import io
import re
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from eegbook.core import datasets
from eegbook.core.paths import data_folder

BODY = b"samples" * 1000


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        fault = self.server.fault if self.path == "/b" else None
        if fault == "404":
            return self.send_error(404)
        self.send_response(200)
        self.send_header("Content-Length", str(len(self.server.body)))
        self.end_headers()
        self.wfile.write({"cut": BODY[:100], "checksum": BODY[::-1]}.get(fault, self.server.body))

    def log_message(self, *args):
        pass


@pytest.fixture
def serve(tmp_path, monkeypatch):
    server = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setattr(datasets, "REGISTRY", tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def start(fault=None, body=BODY, extra=""):
        server.fault, server.body, server.asked = fault, body, []
        entry = '[toy]\nchapters=["entropy"]\ncontent=""\ncredit="Us"\nlicence="CC0"\n'
        (tmp_path / "datasets.toml").write_text(entry + extra)
        (tmp_path / "origins").mkdir(exist_ok=True)
        address, digest = f"http://127.0.0.1:{server.server_port}", hashlib.sha256(body).hexdigest()
        rows = "".join(f"in/{name}\t500000\t{digest}\t{address}/{name}\n" for name in "ab")
        (tmp_path / "origins" / "toy.tsv").write_text("path\tbytes\tsha256\turl\n" + rows)
        return server

    yield start
    server.shutdown()
    server.server_close()


def test_fetch_shows_licence_and_size_then_downloads_once(serve, cli):
    server = serve()
    status, said = cli("fetch", "toy")
    assert status == 0 and "CC0" in said and "1.0 MB" in said
    assert (data_folder() / "toy/in/b").read_bytes() == BODY
    assert cli("fetch")[0] == 0
    assert server.asked == ["/a", "/b"]


@pytest.mark.parametrize(("fault", "cause"), [("404", "404"), ("checksum", "checksum"), ("cut", "Connection broken")])
def test_a_failed_download_leaves_no_set_and_resumes(serve, cli, fault, cause):
    serve(fault)
    status, said = cli("fetch", "toy")
    assert status == 1 and cause in said and "in/b" in said
    assert not datasets.registry()["toy"].present
    server = serve()
    assert cli("fetch", "toy")[0] == 0
    assert server.asked == ["/b"]


def test_a_member_is_taken_from_a_zip(serve):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("deep/x.mat", BODY)
    serve(body=packed.getvalue(), extra='unzip="deep/x.mat"')
    datasets.fetch(["toy"])
    assert (data_folder() / "toy/x.mat").read_bytes() == BODY


def test_an_unknown_name_gets_a_suggestion(serve, cli):
    serve()
    assert cli("fetch", "toyy") == (2, "eegbook: No data set is called 'toyy'. Did you mean 'toy'?\n")


def test_every_registered_file_is_pinned():
    for dataset in datasets.registry().values():
        assert dataset.files
        for file in dataset.files:
            assert re.fullmatch("[0-9a-f]{64}", file["sha256"])
            assert re.match(r"https://.*(/[0-9a-f]{40}/|\?versionId=.)", file["url"])


def test_checksums_match_an_unchanged_real_set(real):
    folder = real("human-abr")
    for file in datasets.registry()["human-abr"].files:
        assert hashlib.sha256((folder / file["path"]).read_bytes()).hexdigest() == file["sha256"]
