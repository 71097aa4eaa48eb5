"""MNIST, Fashion-MNIST and GTZAN, and how their files are found."""

import functools
import gzip
import hashlib
import http.server
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from sklearn.model_selection import train_test_split

import qas_bench as qb
from qas_tasks.classification import audio
from qas_tasks.classification.data_files import PublicFile
from qas_tasks.classification.gtzan import TABLE, Gtzan
from qas_tasks.classification.mnist import FashionMnist, Mnist

CONTENT = b"some data"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("QAS_BENCH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("QAS_BENCH_DATA", str(tmp_path / "data"))
    monkeypatch.delenv("QAS_BENCH_MIRROR", raising=False)
    return tmp_path / "cache"


@pytest.fixture
def server(tmp_path, monkeypatch, cache):
    """A loopback server that holds set/a.gz."""
    (tmp_path / "served/set").mkdir(parents=True)
    (tmp_path / "served/set/a.gz").write_bytes(CONTENT)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "served")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        server.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("QAS_BENCH_OFFLINE", "0")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
        server.shutdown()


def served(server, name="a.gz", content=CONTENT, folder="set"):
    return PublicFile("set", name, f"{server.url}/{folder}", hashlib.sha256(content).hexdigest())


def test_a_file_is_downloaded_once_even_by_several_at_a_time(server, cache, tmp_path):
    with ThreadPoolExecutor(4) as pool:
        paths = set(pool.map(PublicFile.find, [served(server)] * 4))
    assert paths == set((cache / "set").iterdir()) == {cache / "set/a.gz"}
    (tmp_path / "served/set/a.gz").unlink()
    assert served(server).find().read_bytes() == CONTENT


def test_a_second_source_with_other_line_ends_passes_the_same_checksum(server, tmp_path):
    (tmp_path / "served/set/a.csv").write_bytes(b"1,2\r\n3,4\r\n")
    first = served(server, "a.csv", b"1,2\n3,4\n", folder="gone")
    with pytest.raises(qb.InputError, match=r"404.*next source.*wrong checksum"):
        replace(first, sha256="0" * 64, crlf_urls=(f"{server.url}/set",)).find()
    assert replace(first, crlf_urls=(f"{server.url}/set",)).find().read_bytes() == b"1,2\n3,4\n"


def test_the_data_folder_comes_before_the_cache(server, tmp_path):
    served(server).find()
    (tmp_path / "data/set").mkdir(parents=True)
    (tmp_path / "data/set/a").write_bytes(b"unpacked")
    assert served(server).find().read_bytes() == b"unpacked"


def test_a_mirror_replaces_the_address(server, monkeypatch):
    monkeypatch.setenv("QAS_BENCH_MIRROR", server.url)
    assert served(server, folder="elsewhere").find().read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("changes", "cause"), [({"content": b"other"}, "wrong checksum"), ({"name": "b.gz"}, "404")]
)
def test_a_failed_download_leaves_nothing(server, cache, changes, cause):
    with pytest.raises(qb.InputError, match=cause):
        served(server, **changes).find()
    assert not list(cache.glob("set/*"))


def test_without_a_connection_the_message_says_what_to_put_where(server, cache, tmp_path):
    server.shutdown()
    server.server_close()
    with pytest.raises(qb.InputError, match="download failed") as error:
        served(server).find()
    places = f"{tmp_path / 'data/set/a.gz'} or {cache / 'set/a.gz'}"
    assert f"Save {server.url}/set/a.gz as {places}" in str(error.value)


def test_offline_no_download_is_tried(server, monkeypatch):
    monkeypatch.setenv("QAS_BENCH_OFFLINE", "1")
    with pytest.raises(qb.InputError, match="QAS_BENCH_OFFLINE forbids"):
        served(server).find()


def test_the_checksums_are_those_of_the_real_files(data_dir):
    # MNIST's training images are often packed anew, which changes their checksum.
    for file in (*Mnist.files[1:], *FashionMnist.files, TABLE):
        assert hashlib.sha256(file.find().read_bytes()).hexdigest() == file.sha256
    # What the second source's Git LFS pointer gives as its file's SHA-256.
    second = hashlib.sha256(TABLE.find().read_bytes().replace(b"\n", b"\r\n")).hexdigest()
    assert second == "3fb2e38c281764076c7c1ec79f9e73956a913cffaa38e44cfb94282291e72cfa"


@pytest.fixture
def images(cache):
    """Random pictures in MNIST's files: 40 to train on and 10 to test."""
    pixels = np.random.default_rng(0).integers(256, size=(50, 28, 28), dtype=np.uint8)
    labels = np.tile(np.uint8([3, 6]), 25)
    (cache / "mnist").mkdir(parents=True)
    for file, array in zip(
        Mnist.files, (pixels[:40], labels[:40], pixels[40:], labels[40:]), strict=True
    ):
        header = np.array([0x800 + array.ndim, *array.shape], ">u4").tobytes()
        (cache / "mnist" / file.name).write_bytes(gzip.compress(header + array.tobytes()))
    return pixels


@pytest.mark.parametrize(("side", "qubits"), [(4, 4), (16, 8)])
def test_small_images_are_averages_of_the_centre(images, side, qubits):
    task = Mnist(image=side, encoding="amplitude")
    fine = images[40:, 2:26, 2:26].repeat(2, axis=1).repeat(2, axis=2)
    means = fine.reshape(10, side, 48 // side, side, -1).mean(axis=(2, 4)).reshape(10, -1)
    assert task.qubits == qubits
    assert np.allclose(task.folds[0].test.features, means)
    assert np.allclose(task.encode(images[40:]).states(), task.folds[0].test.inputs.states())


@pytest.mark.parametrize("damage", [lambda raw: raw[:-30], lambda raw: b"<html>" * 9])
def test_a_damaged_file_is_named(images, cache, damage):
    path = cache / "mnist" / Mnist.files[2].name
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(qb.InputError, match=r"t10k-images.* is damaged"):
        Mnist()


def test_mnist_has_grants_split_and_baseline(data_dir):
    task = Mnist(classes="even_odd")
    sizes = [task.facts[f"{part}_rows"] for part in ("train", "validation", "test")]
    assert sizes == [55_000, 5_000, 10_000]
    assert task.baseline().metrics["test_accuracy"] == pytest.approx(0.8172, abs=0.015)


def test_fashion_mnist_has_a_thousand_test_pictures_a_class(data_dir):
    task = FashionMnist(image=4, test=500)
    assert task.facts["class_counts"] == {"dress": 7000, "shirt": 7000}
    assert task.facts["test_rows"] == pytest.approx(100, abs=25)
    assert FashionMnist(image=2, classes=[3, 6]).facts["test_rows"] == 2000


def test_gtzan_has_the_split_of_lourens(data_dir):
    task = Gtzan(validation=0)
    _, held = train_test_split(np.arange(1000), test_size=0.3, random_state=42)
    assert task.folds[0].test.rows.tolist() == sorted(row for row in held if row // 100 in (2, 9))
    assert (task.facts["train_rows"], task.facts["test_rows"]) == (128, 72)
    assert tuple(task.load().columns) == audio.FEATURE_COLUMNS


@pytest.fixture(scope="module")
def tracks(tmp_path_factory):
    """One second of a low or a high tone each, and a file that is no sound."""
    pytest.importorskip("librosa")
    import soundfile

    folder = tmp_path_factory.mktemp("tracks")
    for genre, pitch in (("low", 200), ("high", 5000)):
        (folder / genre).mkdir()
        for i in range(6):
            tone = np.sin(2 * np.pi * (pitch + 10 * i) * np.arange(22050) / 22050) / 2
            soundfile.write(folder / genre / f"{i}.wav", tone, 22050)
    (folder / "low/broken.wav").write_bytes(b"RIFF and nothing else")
    return folder


def test_features_of_a_tone(tracks):
    task = Gtzan(audio=tracks, classes="all", qubits=2)
    samples = task.load()
    first = dict(zip(samples.columns, samples.values[0], strict=True))
    assert first["spectral_centroid_mean"] == pytest.approx(5000, rel=0.02)
    assert first["rms_mean"] == pytest.approx(0.5 / 2**0.5, rel=0.05)
    assert first["zero_crossing_rate_mean"] == pytest.approx(2 * 5000 / 22050, rel=0.05)
    assert task.facts["class_counts"] == {"high": 6, "low": 6}
    assert "broken.wav cannot be decoded" in task.notes[0]


def test_the_mel_image_of_a_tone(tracks):
    task = Gtzan(audio=tracks, classes=["low", "high"], form="mel")
    low, high = task.encode([tracks / "low/0.wav", tracks / "high/0.wav"]).states().real
    assert task.qubits == 8
    assert low.reshape(8, 32)[:, 3].argmax() == 0
    assert high.reshape(8, 32)[:, 3].argmax() == 6
    assert not low.reshape(8, 32)[:, 11:].any()


def test_audio_must_be_there(tmp_path):
    with pytest.raises(qb.InputError, match=r"task\.audio=FOLDER"):
        Gtzan(form="mel")
    with pytest.raises(qb.InputError, match="holds no tracks"):
        Gtzan(audio=tmp_path)
