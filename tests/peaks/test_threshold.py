import numpy as np
import pytest
from helpers import ECG, GAPPY, POLICIES, make, signals, with_gaps
from hypothesis import given
from hypothesis import strategies as st

import persistence_line as pl
from persistence_line._peaks.threshold import _longest_bar

inf, nan = np.inf, np.nan
METHODS = pytest.mark.parametrize("method", ["noise", "otsu"])


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def lengths(x, **options):
    return np.diff(pl.diagram(x, essential=False, **options)).ravel()


@pytest.mark.parametrize(("samples", "trials"), [(100, 600), (1000, 600), (20_000, 150)])
@pytest.mark.parametrize("alpha", [0.05, 0.2])
def test_pure_noise_seldom_keeps_a_bar(samples, trials, alpha):
    rows = 3 * noise(trials, samples) + 100
    longest = np.array([lengths(x).max() for x in rows])
    thresholds = np.array([pl.estimate_threshold(x, alpha=alpha) for x in rows])
    assert np.mean(longest > thresholds) <= 1.5 * alpha
    if samples >= 1000:
        errors = np.abs(thresholds / np.quantile(longest, 1 - alpha) - 1)
        assert np.quantile(errors, 0.99) < 0.15


@pytest.mark.parametrize(("count", "freedom"), [(3, 1), (10, 4), (200, 100)])
def test_the_quantile_against_a_simulation(count, freedom):
    rows = np.sort(noise(20_000, count))
    estimates = np.sqrt(np.random.default_rng(1).chisquare(freedom, len(rows)) / freedom)
    spans = (rows[:, -1] - rows[:, 1]) / estimates
    for alpha in (0.02, 0.5):
        assert np.mean(spans > _longest_bar(count, freedom, alpha)) == pytest.approx(alpha, 0.15)


@pytest.mark.parametrize("samples", [100, 100_000])
def test_a_wave_keeps_every_peak(samples):
    x = 20 * np.sin(2 * np.pi * np.arange(samples) / 20) + noise(samples)
    peaks = pl.find_peaks(x, min_persistence=pl.estimate_threshold(x))
    assert (peaks.indices // 20).tolist() == list(range(samples // 20))


def test_slopes_jumps_and_infinities_are_not_noise():
    x, t = noise(5000), np.arange(5000)
    expected = pytest.approx(pl.estimate_threshold(x), 0.02)
    assert pl.estimate_threshold(x + 50 * t + 1000 * (t // 200 % 2)) == expected
    assert pl.estimate_threshold(np.where(t % 100, x, inf)) == expected


@pytest.mark.parametrize("level", [0.15, 0.3, 1, 4])
@pytest.mark.parametrize("step", [1, 0.005])
def test_rounded_noise(level, step):
    rows = (np.round(level * noise(100, 3000)) + 1024) * step
    thresholds = np.array([pl.estimate_threshold(x) for x in rows])
    assert np.mean([lengths(x).max(initial=0) for x in rows] > thresholds) <= 0.075
    assert thresholds.max() < (9 * level + 3) * step


def test_rounding_adds_its_step():
    x = np.round(2 * noise(3000))
    off_the_grid = pl.estimate_threshold(x + 1e-9 * make("noise", 3000))
    assert pl.estimate_threshold(x) == pytest.approx(off_the_grid + 1)


@pytest.mark.parametrize(
    "x",
    [
        [],
        [1],
        [1, 2],
        [inf, inf, inf],
        np.ones(50),
        np.arange(50),
        np.arange(500) // 50 % 2,
        np.kron([5, 7, 9], np.eye(30)[10]),
    ],
)
def test_no_noise_gives_zero(x):
    assert pl.estimate_threshold(x) == 0


def test_gaps():
    x = with_gaps(noise(3000), 0.2, seed=1)
    assert pl.estimate_threshold(x, nan_policy="omit") == pl.estimate_threshold(x[~np.isnan(x)])
    # Pieces of three samples at unrelated levels: a difference across a gap would see those.
    pieces = noise(2000, 4) + 30 * make("noise", 2000)[:, None] + [0, 0, 0, nan]
    expected = pytest.approx(pl.estimate_threshold(noise(6000)), 0.05)
    assert pl.estimate_threshold(pieces.ravel(), nan_policy="split") == expected


@METHODS
def test_the_threshold_scales_with_the_signal(method):
    x = make("five levels", 500) + make("walk", 500)
    expected = pl.estimate_threshold(x, method=method)
    assert expected > 0
    for scale in (2.0**-900, 2.0**900):
        assert pl.estimate_threshold(x * scale, method=method) == pytest.approx(
            expected * scale, abs=0, rel=1e-9
        )
    for dtype in ("f4", "u1"):
        assert pl.estimate_threshold((x + 100).astype(dtype), method=method) == expected


@METHODS
@given(x=signals() | GAPPY, nan_policy=POLICIES)
def test_it_is_always_a_finite_float(method, x, nan_policy):
    threshold = pl.estimate_threshold(x, method=method, nan_policy=nan_policy)
    assert type(threshold) is float and 0 <= threshold < inf


@given(signals(st.integers(0, 12) | st.sampled_from([inf, nan])), POLICIES)
def test_otsu_leaves_the_least_variance_within_the_classes(x, nan_policy):
    found = lengths(x, nan_policy=nan_policy)
    found = found[np.isfinite(found)]
    threshold = pl.estimate_threshold(x, method="otsu", nan_policy=nan_policy)

    def spread(cut):
        return sum(len(part) * part.var() for part in (found[found <= cut], found[found > cut]))

    cuts = np.unique(found)[:-1]
    if len(cuts):
        assert spread(threshold) == pytest.approx(min(map(spread, cuts)))
    else:
        assert threshold == 0


def test_otsu_cuts_between_neighbouring_floats():
    short, long = 1 + 2.0**-52, 1 + 2.0**-51
    assert pl.estimate_threshold([0, short, 0, long, 0], method="otsu") == short


@pytest.mark.skipif(not ECG.exists(), reason="the ECG recording is not part of the project")
def test_otsu_finds_the_beats():
    x = np.load(ECG)
    peaks = pl.find_peaks(x, min_persistence=pl.estimate_threshold(x, method="otsu"))
    assert 480 < len(peaks.indices) < 520


@METHODS
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"alpha": 0}, ValueError, "alpha"),
        ({"alpha": 1}, ValueError, "alpha"),
        ({"alpha": nan}, ValueError, "alpha"),
        ({"alpha": "5%"}, TypeError, "alpha"),
        ({"method": "mad"}, ValueError, "method"),
        ({"nan_policy": "skip"}, ValueError, "nan_policy must"),
        ({}, ValueError, "missing sample .* at index 2"),
    ],
)
def test_bad_arguments(method, options, error, message):
    with pytest.raises(error, match=message):
        pl.estimate_threshold([0, 1, nan, 0], **{"method": method} | options)


def test_a_small_alpha_allows_for_the_error_of_the_level():
    rows = noise(3000, 12)
    kept = [lengths(x).max(initial=0) > pl.estimate_threshold(x, alpha=0.002) for x in rows]
    assert np.mean(kept) <= 0.003
