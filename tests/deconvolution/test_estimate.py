import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz

from eegbook import InputError
from eegbook.deconvolution import conditioning, deconvolve, irsa, latency_basis
from eegbook.deconvolution.basis import compressed_latency, pulse
from eegbook.deconvolution.estimate import average


def dense(onsets, n_times, lags):
    return np.hstack([toeplitz(np.bincount(at, minlength=n_times), np.zeros(lags)) for at in onsets])


def jittered(rng, n_times, low=5, high=30):
    onsets = np.cumsum(rng.integers(low, high, n_times // low))
    return onsets[onsets < n_times]


@given(st.integers(0, 10**6), st.integers(4, 70), st.integers(1, 3), st.booleans(), st.booleans())
def test_it_is_dense_least_squares_with_cut_off_responses_and_rejections(seed, lags, kinds, reject, subspace):
    rng = np.random.default_rng(seed)
    eeg, valid = rng.standard_normal((2, 1500)), np.ones(1500, bool)
    onsets = {f"kind {i}": rng.permutation(jittered(rng, 1500)) for i in range(kinds)}
    for start in rng.integers(0, 1500, 5 * reject):
        valid[start : start + rng.integers(1, 90)] = False
    eeg[:, ~valid] = np.nan
    basis = latency_basis(lags, 10) if subspace else None
    expand = np.kron(np.eye(kinds), np.eye(lags) if basis is None else basis.T)
    expected = expand @ np.linalg.lstsq(dense(onsets.values(), 1500, lags)[valid] @ expand, eeg[:, valid].T)[0]
    found = deconvolve(eeg, onsets, lags, basis, valid=valid)
    np.testing.assert_allclose(np.hstack(list(found.values())), expected.T, atol=1e-9)


def test_it_equals_mne_at_a_power_of_two_rate(rng):
    eeg, onsets = rng.standard_normal((3, 20_000)), jittered(rng, 20_000, 20, 90)
    codes = rng.integers(1, 3, len(onsets))
    raw = mne.io.RawArray(eeg, mne.create_info(3, 512, "eeg"), verbose="error")
    events = np.c_[onsets, 0 * onsets, codes]
    theirs = mne.stats.linear_regression_raw(raw, events, {"a": 1, "b": 2}, tmin=0, tmax=199 / 512)
    ours = deconvolve(eeg, {"a": onsets[codes == 1], "b": onsets[codes == 2]}, 200)
    for name in "ab":
        np.testing.assert_allclose(ours[name], theirs[name].data, atol=1e-9)


def test_without_overlap_it_is_the_average(rng):
    eeg, onsets = rng.standard_normal((2, 3, 1000)), np.arange(0, 1000, 50)
    expected = eeg.reshape(2, 3, 20, 50).mean(axis=2)
    np.testing.assert_allclose(deconvolve(eeg, onsets, 50), expected, atol=1e-12)
    np.testing.assert_allclose(average(eeg, onsets, 50), expected, atol=1e-12)


@pytest.mark.parametrize("basis", [None, latency_basis(60, 15)])
def test_irsa_converges_to_least_squares(rng, basis):
    eeg, onsets = rng.standard_normal((2, 3000)), {"a": jittered(rng, 3000), "b": jittered(rng, 3000, 30, 90)}
    exact, early, late = (f(eeg, onsets, 60, basis) for f in (deconvolve, lambda *a: irsa(*a, iterations=2), irsa))
    assert np.abs(early["b"] - exact["b"]).max() > 1e-2
    np.testing.assert_allclose(late["b"], exact["b"], atol=1e-9)


def test_scale_and_silence_do_not_matter(rng):
    eeg, onsets = rng.standard_normal(2000), jittered(rng, 2000)
    found = deconvolve([eeg, 1e-9 * eeg, 0 * eeg], onsets, 80)
    np.testing.assert_allclose(1e9 * found[1], found[0], atol=1e-10)
    assert not found[2].any()


JITTERED = jittered(np.random.default_rng(0), 4000)


@pytest.mark.parametrize("basis", [None, latency_basis(100, 15)])
@pytest.mark.parametrize(
    ("onsets", "message"),
    [
        (np.arange(0, 4000, 25), "fixed interval of 25"),
        (np.rint(np.arange(150) * 22.05), "fixed interval"),
        (np.cumsum([20, 30] * 70), "fixed interval of 50"),
        ({"a": JITTERED, "b": JITTERED}, "cannot be solved"),
        ([], "no onsets"),
        ({}, "no onsets"),
        ({"a": JITTERED, "b": []}, "no onsets of 'b'"),
        ([5, 5000], "outside"),
        ([-1, 500], "outside"),
        ([5, 5, 900], "fall on sample 5"),
        ([0.5, 1.5], "whole sample numbers"),
        ([4990], "never recorded"),
    ],
)
def test_what_cannot_be_solved_is_refused(rng, onsets, message, basis):
    with pytest.raises(InputError, match=message):
        deconvolve(rng.standard_normal(5000), onsets, 100, basis)


def test_categories_locked_to_each_other_are_refused(rng):
    with pytest.raises(InputError, match="cannot be solved"):
        deconvolve(rng.standard_normal(5000), {"cue": JITTERED, "tone": JITTERED + 3}, 40)


def test_the_noise_gain_is_the_variance_ratio(rng):
    S, basis = dense([JITTERED], 4100, 100), latency_basis(100, 15)
    exact = len(JITTERED) * np.diag(np.linalg.inv(basis @ S.T @ S @ basis.T)).mean()
    assert conditioning(JITTERED, 100, basis)["noise_gain"] == pytest.approx(exact)
    full = len(JITTERED) * np.diag(np.linalg.inv(S.T @ S)).mean()
    assert conditioning(JITTERED, 100)["noise_gain"] == pytest.approx(full, rel=0.1)


@pytest.mark.parametrize(("lags", "per_decade", "count"), [(5000, 15, 43), (14_700, 40, 117), (147, 40, 38)])
def test_the_basis_is_gram_schmidt_of_the_pulses(lags, per_decade, count):
    basis = latency_basis(lags, per_decade)
    q, r = np.linalg.qr(pulse(np.arange(count) - compressed_latency(np.arange(lags), per_decade)[:, None]))
    np.testing.assert_allclose(basis, (q * np.sign(np.diag(r))).T, atol=1e-12)
    np.testing.assert_allclose(basis @ basis.T, np.eye(count), atol=1e-13)


def test_the_pulse_has_a_root_raised_cosine_spectrum():
    t = np.arange(-1500, 1501) / 100  # includes 0 and both poles
    for hertz, gain in [(0, 1), (0.3, 1), (0.5, 0.5**0.5), (0.7, 0)]:
        assert pulse(t) @ np.cos(2 * np.pi * hertz * t) / 100 == pytest.approx(gain, abs=0.01)
