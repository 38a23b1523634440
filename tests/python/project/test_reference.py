# SPDX-License-Identifier: GPL-3.0-or-later
"""reference.py still gives what tests/data/reference.csv holds."""
import math

import numpy as np
import pytest

import model
import reference


def by_setting(rows):
    return {tuple(row.values())[:7]: row for row in rows}


STORED = by_setting(model.reference_rows())


@pytest.mark.parametrize("name, geometry", [("H0.2", (0.2, 15, 0)), ("H0.6", (0.6, 90, 0)),
                                            ("blocked H0.6", (0.6, 15, 0))])
def test_the_models_rooms_are_the_papers(name, geometry):
    np.testing.assert_allclose(reference.room(*geometry), model.ROOMS[name], rtol=0, atol=6e-9)


def test_the_model_gives_the_stored_bounds():
    bounds = {key: float(row["ber"]) for key, row in by_setting(reference.rows(0)).items()}
    stored = {key: float(row["ber"]) for key, row in STORED.items() if row["method"] == "bound"}
    assert bounds == pytest.approx(stored, rel=2e-6, abs=0)


def test_a_short_run_of_the_model_gives_the_stored_rates():
    fresh = by_setting(reference.rows(reference.CHUNK, least_errors=0))
    for key, row in STORED.items():
        if row["method"] != "bound":
            expected = int(row["bit_errors"]) * reference.CHUNK / reference.BLOCKS
            # Errors come in bursts of at most five bits.
            assert abs(int(fresh[key]["bit_errors"]) - expected) <= 4 * math.sqrt(5 * expected), key
