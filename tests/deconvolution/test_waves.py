import numpy as np
import pandas as pd
import pytest
import soundfile

from eegbook import InputError
from eegbook.deconvolution import (
    biomarkers,
    cancel_common_mode,
    find_waves,
    jittered_onsets,
    latency_basis,
    layouts,
    simulate,
    write_stimulus,
)
from eegbook.deconvolution.settings import Settings
from eegbook.deconvolution.simulate import LATENCY_MS

BASIS = latency_basis(5000, 40)


def noise(rng, size, draws=200):
    return size * rng.standard_normal((draws, len(BASIS))) @ BASIS


def test_planted_waves_and_biomarkers_are_found(rng):
    waves = find_waves(simulate.response(), LATENCY_MS, noise(rng, 0.01))
    assert set(waves.status) == {"present"}
    np.testing.assert_allclose(waves.latency_ms, [1.6, 3.8, 5.8, 17, 28, 40, 57, 100, 175], rtol=0.04)
    reference = (simulate.response(), noise(rng, 0.01))
    found = biomarkers(simulate.response("later"), LATENCY_MS, noise(rng, 0.01), reference).set_index("biomarker")
    planted = {
        "wave I amplitude (µV)": 0.7 * 0.45,
        "I–III latency (ms)": 2.3,
        "wave V kept": 0.8,
        "wave V delay (ms)": 0.3,
    }
    np.testing.assert_allclose(found.value[list(planted)], list(planted.values()), rtol=0.04)
    assert ((found.low < found.value) & (found.value < found.high)).all()


def test_noise_alone_gives_almost_no_waves_and_no_biomarkers(rng):
    draws = noise(rng, 0.1)
    statuses = pd.concat(find_waves(x, LATENCY_MS, draws) for x in noise(rng, 0.1, 20)).status
    assert (statuses == "present").mean() < 0.05
    assert biomarkers(np.zeros(5000), LATENCY_MS, draws).value.isna().all()


def test_a_missing_wave_is_absent_and_a_cut_off_one_out_of_reach(rng):
    x = (simulate.response() * (LATENCY_MS > 3) + noise(rng, 0.02, 1)[0])[:200]
    status = find_waves(x, LATENCY_MS[:200], noise(rng, 0.02)[:, :200]).set_index("wave").status
    assert status[["I", "V", "Pa"]].tolist() == ["absent", "present", "out of reach"]


def test_cancellation_removes_a_filtered_common_mode_and_keeps_the_brain(rng):
    leak, common = simulate.interference(rng, 50_000)
    brain = np.array([simulate.background(rng, 50_000) for _ in range(2)])
    left = (cancel_common_mode(brain + np.outer([1, -2], leak), common) - brain)[:, 32:-32]
    assert leak.std() > 100 and left.std() < 0.7
    with pytest.raises(InputError, match="flat"):
        cancel_common_mode(brain, 0 * common)


def test_the_sound_matches_its_table_and_a_bad_design_is_not_written(tmp_path):
    write_stimulus(tmp_path / "a.wav", jittered_onsets(30, 44_100, (15, 30), burst=7), 44_100, 441)
    sound, rate = soundfile.read(tmp_path / "a.wav")
    table = pd.read_csv(tmp_path / "a.csv")
    np.testing.assert_allclose((np.flatnonzero(np.diff(sound[:, 0]) < 0) + 1) / rate, table.onset)
    assert table.trial_type.value_counts().to_dict() == {"later": 180, "first": 30}
    with pytest.raises(InputError, match="fixed interval"):
        write_stimulus(tmp_path / "b.wav", jittered_onsets(99, 44_100, (25, 25)), 44_100, 4410)
    assert not (tmp_path / "b.wav").exists()


def test_the_real_response_has_its_waves(real):
    real("full-range-aep")
    whole, basis = layouts.full_range(Settings()), latency_basis(14_700, 40)
    assert np.sum((basis @ whole.responses[0]) ** 2) / np.sum(whole.responses**2) == pytest.approx(0.91, abs=0.01)
    waves = find_waves(whole.responses[0] @ basis.T @ basis, whole.latency_ms, whole.noise[0] @ basis.T @ basis)
    np.testing.assert_allclose(waves.set_index("wave").latency_ms[["V", "Pa"]] + 1, [6.8, 26.6], atol=0.2)


def test_the_real_wave_v_comes_later_as_the_click_softens(real):
    real("human-abr")
    found = layouts.levels(Settings())
    five = [find_waves(x, found.latency_ms, n).latency_ms[2] for x, n in zip(found.responses, found.noise, strict=True)]
    assert five[0] == pytest.approx(6.0, abs=0.1) and np.all(np.diff(five[:3]) > 0)
