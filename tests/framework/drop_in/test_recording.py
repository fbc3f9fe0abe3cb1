"""The sample of a program's matrices."""

import numpy as np

from eigenforge.drop_in import recording
from support import normal


def offer_many(folder, shapes):
    recorder = recording.Recorder(folder)
    for seed, shape in enumerate(shapes):
        recorder.offer("svd", (normal(shape, seed=seed),), None)
    return sorted(folder.glob("svd-*"))


def test_a_loop_leaves_a_few_of_its_matrices_however_often_it_is_run(tmp_path):
    (tmp_path / "mine.npy").write_text("kept")
    files = offer_many(tmp_path, [(5, 4)] * 50)
    taken = {normal((5, 4), seed=seed).tobytes() for seed in (0, 3, 31)}
    assert {np.load(file).tobytes() for file in files} == taken
    assert offer_many(tmp_path, [(6, 4)] * 50) == files
    assert len(list(tmp_path.iterdir())) == 4 and (tmp_path / "mine.npy").read_text() == "kept"


def test_the_folder_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "MOST_FILES", 2)
    monkeypatch.setattr(recording, "MOST_BYTES", 4000)
    files = offer_many(tmp_path, [(40, 40), (2, 2), (4, 4), (8, 8)])
    assert [np.load(file).shape for file in files] == [(2, 2), (4, 4)]


def test_it_holds_the_matrices_that_were_meant(tmp_path):
    recorder = recording.Recorder(tmp_path)
    recorder.offer("eigh", (np.array([[[1, 2], [np.nan, 3]]]),), "U")
    recorder.offer("eigh_tridiagonal", (np.array([1.0, 3]), np.array([2.0])), None)
    recorder.offer("eig", (np.full((2, 2), np.nan),), None)
    assert [np.load(file).tolist() for file in tmp_path.iterdir()] == [[[1, 2], [2, 3]]] * 2


def test_a_lost_folder_is_one_warning(tmp_path, capsys):
    assert offer_many(tmp_path / "gone", [(2, 2), (9, 9)]) == []
    assert capsys.readouterr().err.count("not recorded") == 1
