import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from mne_pce import datasets
from mne_pce.datasets import eeglab


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A local server with two stand-in files, and an empty cache."""
    folder = tmp_path / "server"
    folder.mkdir()
    for name in eeglab._SHA256:
        (folder / name).write_text(name)
    server = HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)
    )
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    hashes = {
        name: hashlib.sha256(name.encode()).hexdigest() for name in eeglab._SHA256
    }
    monkeypatch.setattr(eeglab, "_URL", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setattr(eeglab, "_SHA256", hashes)
    monkeypatch.setattr("pooch.os_cache", lambda _: tmp_path / "cache")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.delenv("MNE_PCE_DATA", raising=False)
    yield folder
    server.shutdown()
    server.server_close()


def test_files_are_fetched_once(served):
    with pytest.raises(FileNotFoundError, match="MNE_PCE_DATA"):
        datasets.eeglab_path(download=False)
    path = datasets.eeglab_path()
    assert path.with_suffix(".fdt").read_text() == "eeglab_data.fdt"
    (served / path.name).unlink()
    assert datasets.eeglab_path() == path


def test_a_corrupt_or_failed_download_is_not_kept(served):
    (served / "eeglab_data.set").write_text("corrupt")
    with pytest.raises(ValueError, match="hash"):
        datasets.eeglab_path()
    (served / "eeglab_data.set").unlink()
    with pytest.raises(OSError, match="failed.*MNE_PCE_DATA"):
        datasets.eeglab_path()
    assert not list((served.parent / "cache").iterdir())


def test_the_users_folder_is_never_written(served, monkeypatch):
    monkeypatch.setenv("MNE_PCE_DATA", str(served))
    (served / "eeglab_data.fdt").write_text("edited")
    with pytest.raises(ValueError, match="not the published file"):
        datasets.eeglab_path()
    assert (served / "eeglab_data.fdt").read_text() == "edited"


def test_the_real_recording(eeg_path):
    raw = datasets.read_eeglab(download=False)
    assert raw.get_channel_types().count("eog") == 2
    assert list(raw.annotations.description).count("square") == 80
