"""Sounding every satellite of a window, and scoring that."""

import h5py
import pytest
from numpy.testing import assert_array_equal

import leochan


def test_sound_repeats_the_stored_detections_and_score_matches_them():
    scenario = leochan.Scenario.load("paper-equator", {"snapshots": 10, "interference.reuse": 1})
    leochan.run(scenario, "sky.h5")
    batch = leochan.Dataset(scenario)[:]
    found = leochan.sound_all(scenario, batch["rx"], batch["rx_start_s"])
    with h5py.File("sky.h5") as file:
        for name in ["amplitude", "delay_s", "doppler_hz"]:
            assert_array_equal(found[name], file["detections"][name][:])
        visible = file["snapshots/visible_count"][:].sum()
    score = leochan.score("sky.h5", found)
    assert (score["found"], score["missed"], score["false_detections"]) == (visible, 0, 0)

    with pytest.raises(leochan.InputError, match="interference"):
        leochan.sound_all("paper-equator", batch["rx"], batch["rx_start_s"])
    with pytest.raises(leochan.InputError, match="rx_start_s"):
        leochan.sound_all(scenario, batch["rx"], [0.0])
