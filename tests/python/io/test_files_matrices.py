# SPDX-License-Identifier: GPL-3.0-or-later
"""Codebooks of matrices, in files."""
import numpy as np
import pytest
import scipy.io
from gnuradio import pmstsk

LIGHT = np.random.default_rng(0).random((4, 3, 2))


def save_octave(path, light):
    with open(path, "w") as file:
        print("# name: S\n# type: matrix\n# ndims: 3\n", *light.shape, file=file)
        print(*light.ravel("F"), sep="\n ", file=file)


@pytest.mark.parametrize("light", [LIGHT, LIGHT[:, :, :1], LIGHT[:, :, :1].astype(">f4"),
                                   np.eye(4, dtype=np.uint8)[[[0, 1, 2, 3], [1, 0, 3, 2]], :]])
@pytest.mark.parametrize("save", [
    np.save, lambda path, light: np.save(path, np.asfortranarray(light)), save_octave,
    lambda path, light: scipy.io.savemat(path, {"S": light}, appendmat=False),
    lambda path, light: scipy.io.savemat(path, {"codebook": light, "H": np.eye(3)}, False,
                                         do_compression=True)])
def test_the_axes_are_label_led_and_slot_in_every_format(save, light):
    save("book.npy", light)
    np.testing.assert_allclose(pmstsk.modulate("book.npy", range(len(light))),
                               light / light.sum(axis=1).mean(), rtol=1e-6)


@pytest.mark.parametrize("rows, more", [
    (LIGHT[:, :, 0], {}), (np.eye(4), {}), (np.eye(4, dtype=bool), {}), ([[0, 0], [1, 1]], {}),
    ([[0, 1], [1, 0]], {"slots": 1}), ([[1, 2, 3], [3, 2, 2]], {"slots": 1})])
def test_one_slot_is_read_although_matlab_drops_its_axis(rows, more):
    scipy.io.savemat("book.mat", {"S": rows, **more})
    assert np.array_equal(pmstsk.read_codebook("book.mat")[0], np.array(rows)[..., None])


def test_rows_that_are_words_stay_words():
    scipy.io.savemat("book.mat", {"S": [[0, 1], [1, 0]], "slots": 2})
    assert pmstsk.read_codebook("book.mat") == (["12", "21"], None)


@pytest.mark.parametrize("variables, message", [
    ({"S": [[1, 2, 3], [3, 2, 2]]}, "row 2.*is not a word.*slots = 1"),
    ({"H": LIGHT[:, :, 0]}, "is not a word"),
    ({"S": LIGHT, "levels": 2}, "levels is 2"), ({"S": -LIGHT}, "not negative"),
    ({"S": LIGHT.transpose(1, 2, 0)}, "power of two"), ({"S": np.ones((2,) * 4)}, "Q, L, T")])
def test_a_faulty_file_is_named_with_the_cause(variables, message):
    scipy.io.savemat("book.mat", variables)
    with pytest.raises(ValueError, match="book.mat.*" + message):
        pmstsk.codebook("book.mat")


def test_a_saved_array_comes_back_exactly():
    for given in LIGHT, LIGHT.tolist(), pmstsk.codebook(LIGHT):
        pmstsk.write_codebook("book.npy", given)
        assert np.array_equal(np.load("book.npy"), LIGHT)


def test_a_preset_is_saved_as_the_light_of_each_label():
    pmstsk.write_codebook("book.npy", pmstsk.codebook("manchester:2"))
    assert np.load("book.npy").tolist() == [[[1, 0], [1, 0]], [[0, 1], [0, 1]]]


def test_matrices_are_not_written_where_something_would_be_lost(tmp_path):
    with pytest.raises(ValueError, match="end the name in .npy"):
        pmstsk.write_codebook("book.txt", LIGHT)
    with pytest.raises(ValueError, match="no place for a comment"):
        pmstsk.write_codebook("book.npy", LIGHT, comment="mine")
    assert not list(tmp_path.iterdir())
