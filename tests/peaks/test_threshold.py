from functools import partial

import numpy as np
import pytest
from helpers import ECG, GAPPY, POLICIES, make, signals, with_gaps
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.signal import butter, lfilter, sosfiltfilt

import persistence_line as pl
from persistence_line._peaks import threshold as threshold_module
from persistence_line._peaks.excerpts import excerpts_of
from persistence_line._peaks.held import without_holds
from persistence_line._peaks.white_noise import _longest_bar

inf, nan = np.inf, np.nan
METHODS = pytest.mark.parametrize("method", ["noise", "otsu", "auto", "stable"])

white_threshold = partial(pl.estimate_threshold, method="noise")


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def lengths(x, **options):
    return np.diff(pl.diagram(x, essential=False, **options)).ravel()


@pytest.mark.parametrize(("samples", "trials"), [(100, 600), (1000, 600), (20_000, 150)])
@pytest.mark.parametrize("alpha", [0.05, 0.2])
def test_pure_noise_seldom_keeps_a_bar(samples, trials, alpha):
    rows = 3 * noise(trials, samples) + 100
    longest = np.array([lengths(x).max() for x in rows])
    thresholds = np.array([white_threshold(x, alpha=alpha) for x in rows])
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
    peaks = pl.find_peaks(x, min_persistence=white_threshold(x))
    assert (peaks.indices // 20).tolist() == list(range(samples // 20))


def test_slopes_jumps_and_infinities_are_not_noise():
    x, t = noise(5000), np.arange(5000)
    expected = pytest.approx(white_threshold(x), 0.02)
    assert white_threshold(x + 50 * t + 1000 * (t // 200 % 2)) == expected
    assert white_threshold(np.where(t % 100, x, inf)) == expected


@pytest.mark.parametrize("level", [0.15, 0.3, 1, 4])
@pytest.mark.parametrize("step", [1, 0.005])
def test_rounded_noise(level, step):
    rows = (np.round(level * noise(100, 3000)) + 1024) * step
    thresholds = np.array([white_threshold(x) for x in rows])
    assert np.mean([lengths(x).max(initial=0) for x in rows] > thresholds) <= 0.075
    assert thresholds.max() < (9 * level + 3) * step


def test_rounding_adds_its_step():
    x = np.round(2 * noise(3000))
    off_the_grid = white_threshold(x + 1e-9 * make("noise", 3000))
    assert white_threshold(x) == pytest.approx(off_the_grid + 1)


STORAGE = {
    "float64": lambda x: x,
    "float32": np.float32,
    "far from zero": lambda x: x + 1e9,
    "fine grid": lambda x: np.round(100 * x),
    "coarse grid": lambda x: np.round(x) * 0.005,
    "weak noise on a grid": lambda x: np.round(0.25 * x),
}


@pytest.mark.parametrize("storage", STORAGE)
@pytest.mark.parametrize("fill", ["zeros", "mean", "held", "line", "stored line"])
def test_a_dropout_does_not_lower_the_estimate(storage, fill):
    store, (left, right) = STORAGE[storage], noise(2, 500) + np.array([[0], [40]])
    dropout = {
        "zeros": np.zeros(3000),
        "mean": np.full(3000, store(left).mean()),
        "held": np.full(3000, store(left)[-1]),
        "line": np.linspace(store(left)[-1], store(right)[0], 3000),
        "stored line": store(np.linspace(left[-1], right[0], 3000)),
    }[fill]
    expected = white_threshold(store(np.append(left, right)))
    found = white_threshold(np.concatenate([store(left), dropout, store(right)]))
    assert 0.95 * expected < found < 1.1 * expected


@pytest.mark.parametrize("storage", ["float64", "float32", "fine grid"])
def test_clipping_and_many_short_dropouts_do_not_lower_the_estimate(storage):
    store, x, t = STORAGE[storage], noise(8000), np.arange(8000)
    expected = pytest.approx(white_threshold(store(x[:3000])), 0.06)
    assert white_threshold(store(np.clip(x + 30 * np.sin(t / 200), -16, 16))) == expected
    is_kept = t % 50 < 20
    assert white_threshold(store(np.interp(t, t[is_kept], x[is_kept]))) == expected
    assert white_threshold(store(np.where(is_kept, x + 6, 0))) == expected


def test_single_interpolated_samples_do_not_lower_the_estimate():
    x, t = noise(4000), np.arange(4000)
    is_kept = (t < 2000) | (t % 2 == 0)
    found = white_threshold(np.interp(t, t[is_kept], x[is_kept]))
    assert found == pytest.approx(white_threshold(x[:2000]), 0.01)


def test_noise_before_zeros_has_no_peak():
    x = np.append(noise(1000), np.zeros(1100))
    assert white_threshold(x) == pytest.approx(white_threshold(x[:1000]), 0.002)
    assert not len(pl.find_peaks(x, min_persistence=white_threshold(x)).indices)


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
        np.kron([5, 7, 9], np.pad([1.1, 3.7, 9, 4.3, 2, 0.6], 20)),
        np.kron([5, 7, 9], np.pad(np.hanning(40), 50)),
        np.maximum(noise(20_000) - 1.3, 0),
    ],
)
def test_no_noise_gives_zero(x):
    assert white_threshold(x) == 0


def test_the_default_copes_with_filtered_noise():
    t = np.arange(4000)
    heights = np.repeat([100, 60, 40, 30, 12, 9, 7, 5], 500)
    x = heights * np.exp(-(((t % 500 - 250) / 15) ** 2)) + np.convolve(
        noise(4000), [0.2] * 5, "same"
    )
    assert len(pl.find_peaks(x, min_persistence=pl.estimate_threshold(x)).indices) == 8


@METHODS
@pytest.mark.parametrize("level", [3, 1000, -32768])
def test_the_advice_for_a_flat_channel_that_was_filtered(method, level):
    """A floor of one step removes the rounding errors, and no peak of a live channel."""
    band = butter(4, [0.01, 0.2], "bandpass", output="sos")
    pulses = level + np.round(
        noise(5000) + 99 * np.exp(-(((np.arange(5000) % 500 - 250) / 9) ** 2))
    )
    for x, expected in ((np.full(5000, level), 0), (pulses, None)):
        x = sosfiltfilt(band, x)
        threshold = pl.estimate_threshold(x, method=method)
        plain, floored = (
            pl.find_peaks(x, min_persistence=t) for t in (threshold, max(threshold, 1))
        )
        if expected is None:
            assert (floored.prominences > 50).sum() == (plain.prominences > 50).sum() == 10
        else:
            assert len(floored.indices) == expected


def test_gaps():
    x = with_gaps(noise(3000), 0.2, seed=1)
    assert white_threshold(x, nan_policy="omit") == white_threshold(x[~np.isnan(x)])
    # Pieces of three samples at unrelated levels: a difference across a gap would see those.
    pieces = noise(2000, 4) + 30 * make("noise", 2000)[:, None] + [0, 0, 0, nan]
    expected = pytest.approx(white_threshold(noise(6000)), 0.05)
    assert white_threshold(pieces.ravel(), nan_policy="split") == expected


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


def auto_peaks(x):
    return pl.find_peaks(x, min_persistence=pl.estimate_threshold(x, method="auto")).indices


def count_peaks(x, method, **options):
    threshold = pl.estimate_threshold(x, method=method, **options)
    return len(pl.find_peaks(x, min_persistence=threshold, **options).indices)


def test_auto_does_not_cut_through_one_class():
    t = np.arange(4000)
    assert len(auto_peaks((1 + 0.3 * np.sin(t / 200)) * np.sin(t / 4) + noise(4000) / 100)) == 159
    periods, heights = np.array([[12.42, 12, 12.66, 23.93, 25.82], [1, 0.3, 0.2, 0.15, 0.1]])
    tides = np.cos(2 * np.pi * np.arange(24 * 365)[:, None] / periods) @ heights
    assert len(auto_peaks(tides)) == count_peaks(tides, "noise") > 700


@pytest.mark.parametrize("filtered", [False, True])
def test_stable_keeps_lines_of_any_size(filtered):
    t, heights = np.arange(4000), [100, 60, 40, 30, 12, 9, 7, 5]
    x = sum(height * np.exp(-(((t - 300 - 450 * k) / 15) ** 2)) for k, height in enumerate(heights))
    x += np.convolve(noise(4000), np.hanning(9) / 8, "same") if filtered else noise(4000) / 4
    assert count_peaks(x, "stable") == 8 > count_peaks(x, "auto")
    assert (count_peaks(x, "noise") > 100) == filtered


def test_stable_gives_the_noise_where_sizes_run_down_into_it():
    for x in (noise(20_000), noise(20_000).cumsum()):
        assert pl.estimate_threshold(x, method="stable") == pl.estimate_threshold(x)


def counts_over_seeds(signal, method, seeds=40, **options):
    """How many peaks the method keeps in `signal(rng)`, for each seed."""
    return np.array(
        [count_peaks(signal(np.random.default_rng(k)), method, **options) for k in range(seeds)]
    )


def four_lines(length):
    t, lines = np.arange(length), [(2, 0.2), (2, 0.4), (2, 0.6), (0.3, 0.8)]
    return sum(h * np.exp(-(((t - c * length) / min(12, length / 80)) ** 2)) for h, c in lines)


def smoothed(rng, length):
    return np.convolve(rng.normal(size=length), np.ones(5) / 5, "same")


# These are from scipy.signal.butter(2, 0.3), which crashes under Wine.
BUTTERWORTH = [0.13110644, 0.26221288, 0.13110644], [1, -0.74778918, 0.27221494]
FILTERS = {
    "moving average": smoothed,
    "autoregressive": lambda rng, n: lfilter([0.3], [1, -0.7], rng.normal(size=n)),
    "Butterworth": lambda rng, n: lfilter(*BUTTERWORTH, rng.normal(size=n)),
}
RECORDINGS = {
    "plain": lambda x: x,
    "rounded": lambda x: np.round(x / np.std(x[:100]) * 1.5),
    "held": lambda x: np.repeat(x, 4),
    "dropout": lambda x: np.append(x, np.full(2 * len(x), x[-1])),
    "gaps": lambda x: np.where(np.arange(len(x)) % 100 == 50, nan, x),
    "infinite": lambda x: np.concatenate([[inf], x, [-inf] * 3]),
}


@pytest.mark.parametrize("recording", RECORDINGS)
@pytest.mark.parametrize("is_filtered", [False, True])
def test_stable_keeps_a_small_line_beside_large_ones(recording, is_filtered):
    def signal(rng):
        x = 0.03 * smoothed(rng, 4000) if is_filtered else rng.normal(0, 0.02, 1000)
        return RECORDINGS[recording](x + four_lines(len(x)))

    counts = counts_over_seeds(signal, "stable", nan_policy="split")
    # Rounding makes filtered noise look whiter, and then some of it is kept too.
    assert counts.min() == 4 and np.mean(counts == 4) >= (0.7 if recording == "rounded" else 0.9)


def test_stable_keeps_a_small_event_in_most_short_signals():
    events = np.kron([2, 2, 2, 0.3], np.eye(25)[12])
    counts = counts_over_seeds(lambda rng: events + rng.normal(0, 0.02, 100), "stable")
    assert np.mean(counts == 4) >= 0.7


def test_stable_keeps_events_of_any_size_in_white_noise():
    for rng in map(np.random.default_rng, range(60)):
        x = rng.normal(size=5000)
        x[50::100] += 8 * rng.lognormal(0, 1, 50)
        assert count_peaks(x, "stable") == count_peaks(x, "noise") > 20


@pytest.mark.parametrize("recording", RECORDINGS)
@pytest.mark.parametrize("kind", FILTERS)
@pytest.mark.parametrize("method", ["stable", "auto"])
def test_filtered_noise_mostly_keeps_next_to_no_peak(method, kind, recording):
    def signal(rng):
        return RECORDINGS[recording](FILTERS[kind](rng, 4000))

    counts = counts_over_seeds(signal, method, seeds=20, nan_policy="split")
    assert np.mean(counts <= 3) >= 0.6
    assert count_peaks(signal(np.random.default_rng(0)), "noise", nan_policy="split") > 10


@pytest.mark.parametrize("kind", FILTERS)
@pytest.mark.parametrize("method", ["stable", "auto"])
@pytest.mark.parametrize("spacing", [1000, 20_000])
def test_rare_events_in_filtered_noise(method, kind, spacing):
    is_event = np.arange(20_000) % spacing == 500
    counts = counts_over_seeds(lambda rng: FILTERS[kind](rng, 20_000) + 9 * is_event, method, 20)
    assert counts.min() == is_event.sum() and np.median(counts) <= is_event.sum() + 4


def test_a_deep_valley_in_filtered_noise_is_the_only_one():
    x = smoothed(np.random.default_rng(0), 4000)
    x[2000] -= 20
    threshold = pl.estimate_threshold(x, method="stable")
    assert pl.find_peaks(x, min_persistence=threshold, valleys=True).indices.tolist() == [2000]


@pytest.mark.parametrize("method", ["stable", "auto"])
def test_beats_that_fill_the_signal_are_not_taken_for_noise(method):
    beats = 5 * np.sin((np.arange(8000) - 10) * np.pi / 20) ** 3
    assert set(counts_over_seeds(lambda rng: beats + smoothed(rng, 8000), method)) == {200}


@pytest.mark.parametrize(("beats", "artefacts"), [(30, 3), (400, 3), (400, 0)])
def test_auto_keeps_the_beats_but_not_their_echoes(beats, artefacts):
    def signal(rng):
        sizes = np.column_stack([rng.uniform(8, 12, beats), rng.uniform(1, 2, beats)])
        sizes[:artefacts, 0] = 300
        return np.kron(sizes.ravel(), np.pad(np.hanning(9), 15)) + smoothed(rng, 78 * beats) / 20

    assert set(counts_over_seeds(signal, "auto", seeds=15)) == {beats}


@pytest.mark.skipif(not ECG.exists(), reason="the ECG recording is not part of the project")
@pytest.mark.parametrize(("step", "every"), [(1, 1), (8, 1), (32, 1), (1, 2), (1, 4)])
def test_stable_counts_the_beats_of_a_recording_however_coarse(step, every):
    assert 500 < count_peaks(np.load(ECG)[::every] // step, "stable") < 520


def power_meter(seed, length, chance):
    rng = np.random.default_rng(seed)
    watts = 60, 150, 400, 800, 1200, 2000.0
    return sum(w * (np.cumsum(rng.random(length) < chance) % 2) for w in watts)


@pytest.mark.parametrize(
    ("length", "chance", "seeds"),
    [(20_000, 1e-3, 40), (20_000, 0.02, 20), (1_500_000, 1e-3, 2), (3_000_000, 3e-6, 1)],
)
def test_a_signal_that_stays_level_until_something_happens_has_no_noise(length, chance, seeds):
    assert not any(white_threshold(power_meter(k, length, chance)) for k in range(seeds))


HOLDS = {
    "even": 4,
    "long": 50,
    "long, with jitter": np.random.default_rng(1).integers(40, 60, 1000),
    "uneven": np.random.default_rng(1).integers(1, 8, 1000),
    "now and then": np.random.default_rng(1).geometric(0.8, 1000),
}


@pytest.mark.parametrize("hold", HOLDS)
@pytest.mark.parametrize("storage", ["float64", "float32", "fine grid"])
@pytest.mark.parametrize("wave", [0, 20])
def test_held_samples_have_the_threshold_of_their_updates(hold, storage, wave):
    x = STORAGE[storage](noise(1000) + wave * np.sin(np.arange(1000) / 10))
    held = np.repeat(x, HOLDS[hold])
    assert white_threshold(held) == pytest.approx(white_threshold(x), 0.01)
    assert count_peaks(held, "noise") == (16 if wave else 0)


def test_held_samples_on_a_coarse_grid_and_with_gaps():
    assert count_peaks(np.repeat(np.round(noise(1000)), 4), "noise") == 0
    x = np.repeat(noise(1000), 4)
    x[1000:3000] = nan
    expected = pytest.approx(white_threshold(noise(500)), 0.1)
    assert white_threshold(x, nan_policy="split") == expected


@pytest.mark.parametrize(
    "levels",
    [
        np.tile([0, 1], 100),
        np.tile([0, 1, 3, 2], 50),
        np.kron(1 + 8 * make("noise", 100), [0, 1]),
        np.kron(noise(100), [0, 1]),
        np.column_stack([np.arange(100) / 10, 20 + make("noise", 100)]).ravel(),
        np.tile([0, 2, 5, 9, 14, 20, 27, 35, 27, 20, 14, 9, 5, 2], 9),
        [0, 7, 3, 4, 9, 1, 6, 5, 2, 8, 0.5],
    ],
    ids=["square", "four levels", "uneven", "both ways", "drifting", "stairs", "few"],
)
def test_clean_square_pulses_keep_their_peaks(levels):
    assert white_threshold(np.repeat(levels, 20)) == 0


@pytest.mark.parametrize(
    "x",
    [
        np.tile([0] * 100 + [1000] * 100, 20) + np.arange(4000) // 70,
        np.tile([0] * 100 + [1000] * 100, 20) + np.arange(4000) // 313,
        np.tile([0] * 20 + [1] * 20, 100) + np.round(0.2 * np.sin(np.arange(4000) / 200), 2),
        np.repeat(np.kron(np.linspace(1, 2, 100), [0, 1, -1]), 10),
        np.repeat(np.tile([0, 2, 5, 1, 4, 3], 30), 20),
        np.repeat(np.tile([0, 0, 0, 5, 5, 5], 50) + noise(300) / 100, 10),
        np.repeat(np.random.default_rng(0).integers(0, 4, 300), 10),
        np.round(9 * np.sin(np.arange(9000) ** 1.2 / 999)),
    ],
)
def test_pulses_that_drift_or_have_several_levels_are_no_held_noise(x):
    x = x.astype(float)
    assert without_holds(x) is x


def test_repeats_by_chance_are_no_holds():
    t = np.arange(5000)
    for x in (np.round(50 * np.sin(t / 20) + noise(5000)), np.round(noise(5000).cumsum())):
        assert without_holds(x) is x
    x = np.repeat(noise(5000), 1 + (t % 100 == 0))
    assert without_holds(x) is x


def test_counts_need_a_square_root():
    counts = np.random.default_rng(0).poisson(2 + 2000 * np.exp(-np.arange(4000) / 700))
    assert count_peaks(counts, "noise") > 20 and count_peaks(np.sqrt(counts), "noise") == 0


@pytest.mark.parametrize("trouble", ["none", "artefact", "fading"])
def test_auto_finds_the_beats_of_a_filtered_recording(trouble):
    t = np.arange(20_000)
    x = 30 * np.exp(-(((t % 200 - 100) / 6) ** 2)) + np.convolve(noise(len(t)), [0.4] * 5, "same")
    x[5030] += 1000 * (trouble == "artefact")
    x *= np.linspace(1, 0.3 if trouble == "fading" else 1, len(t))
    found = auto_peaks(x)
    assert (found[found != 5030] // 200).tolist() == list(range(100))


def test_auto_allows_for_more_artefacts_in_a_longer_record():
    t = np.arange(100_000)
    x = 30 * np.exp(-(((t % 1000 - 100) / 6) ** 2)) + np.convolve(noise(len(t)), [0.4] * 5, "same")
    x[500::12_000] += 1000
    assert len(auto_peaks(x)) == 100 + 9


def test_auto_finds_rare_peaks_in_white_noise_and_nothing_else():
    x, t = noise(20_000), np.arange(20_000)
    assert not len(auto_peaks(x))
    found = auto_peaks(x + 12 * np.exp(-(((t % 7000 - 3000) / 30) ** 2)))
    assert found == pytest.approx([3000, 10_000, 17_000], abs=15)


@pytest.mark.skipif(not ECG.exists(), reason="the ECG recording is not part of the project")
def test_auto_keeps_the_beats_despite_an_artefact():
    x = np.load(ECG).astype(float)
    beats = auto_peaks(x)
    assert 500 < len(beats) < 520
    x[50_000] += 30 * np.ptp(x)
    assert set(auto_peaks(x)) == {*beats, 50_000}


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
    kept = [lengths(x).max(initial=0) > white_threshold(x, alpha=0.002) for x in rows]
    assert np.mean(kept) <= 0.003


def long_signal(kind):
    t, x = np.arange(3_000_000), noise(3_000_000)
    beats = 30 * np.exp(-(((t % 300 - 150) / 6) ** 2))
    return {
        "noise": lambda: x,
        "rounded": lambda: np.round(3 * x + beats).astype(np.int16),
        "filtered": lambda: np.convolve(x, [0.4] * 5, "same") + beats,
        "louder and louder": lambda: x * np.linspace(1, 3, len(t)),
        "loud in a rhythm": lambda: x * (1 + (t % 3200 < 800)),
        "dropouts": lambda: x * (t % 100_000 < 50_000),
        "held": lambda: np.repeat(x[:750_000], 4),
        "long holds": lambda: np.repeat(x[:3000], 1000),
        "one burst": lambda: x * (abs(t - 1_234_567) < 150),
        "flicker": lambda: np.round(x / 7),
        "weak noise on a grid": lambda: np.round(x / 3.5),
        "clean pulses": lambda: np.where(t % 5000 < 20, np.sin(t % 5000 / 20 * np.pi), 0),
        "gaps": lambda: with_gaps(x + beats, 0.2, seed=1),
        "long gaps": lambda: np.where(t % 50_000 < 100, x, nan),
        "mostly gaps": lambda: np.where(t % 500, nan, x),
    }[kind]()


@pytest.mark.parametrize(
    "kind",
    ["noise", "rounded", "filtered", "louder and louder", "loud in a rhythm", "dropouts", "held"]
    + ["long holds", "one burst", "flicker", "weak noise on a grid", "clean pulses"]
    + ["gaps", "long gaps", "mostly gaps"],
)
def test_a_long_signal_gets_nearly_the_exact_threshold(kind, monkeypatch):
    x = long_signal(kind)
    calls = [
        partial(pl.estimate_threshold, x, method=method, nan_policy=nan_policy)
        for method in ("noise", "otsu", "auto", "stable")
        for nan_policy in (("omit", "split") if "gaps" in kind else ("raise",))
    ]
    found = [call() for call in calls]
    monkeypatch.setattr(threshold_module, "_LONG_SIGNAL", inf)
    assert found == pytest.approx([call() for call in calls], rel=0.02)


def test_stretches_stay_apart_and_follow_no_rhythm():
    indices = excerpts_of(np.arange(8e6), "raise").samples
    steps = np.diff(indices[1:])
    assert set(steps[np.isfinite(steps)]) == {1}
    for period in (2, 3, 4, 8):
        phases = indices[np.isfinite(indices)] // 800 % period
        assert np.mean(phases == 0) == pytest.approx(1 / period, rel=0.1)


def test_a_long_gap_takes_little_of_the_stretches():
    x = np.where(np.arange(8_000_000) % 80_000 < 800, noise(8_000_000), nan)
    assert np.isfinite(excerpts_of(x, "split").samples).sum() == 80_000


@pytest.mark.parametrize("method", ["auto", "stable"])
def test_a_long_signal_keeps_its_rare_peaks(method):
    x = np.convolve(noise(3_000_000), [0.4] * 5, "same")
    places = np.arange(12_345, len(x), 77_777)
    x[places] += 100
    found = pl.find_peaks(x, min_persistence=pl.estimate_threshold(x, method=method))
    assert found.indices.tolist() == places.tolist()


@METHODS
def test_every_sample_of_a_long_signal_is_checked(method):
    x = noise(2_000_000)
    x[1_234_567] = nan
    with pytest.raises(ValueError, match="at index 1234567"):
        pl.estimate_threshold(x, method=method)
    assert pl.estimate_threshold(np.full(2_000_000, nan), method=method, nan_policy="omit") == 0


def test_equal_samples_on_both_sides_of_a_gap_are_no_holds():
    x = np.round(2 * noise(5000) + 30 * np.sin(np.arange(5000) / 50))
    x[100:103] = 7, nan, 7
    assert without_holds(x) is x


def wave(length):
    return -10 * np.cos(np.linspace(0, 16 * np.pi, length))


ROUNDED_OR_HELD = {
    "thermometer": lambda g: np.round(
        15 - 6 * np.cos(2 * np.pi * np.arange(43200) / 1440) + g.normal(0, 0.005, 43200), 1
    ),
    "uneven": lambda g: np.repeat(wave(800) + g.normal(size=800), g.integers(5, 16, 800)),
    "uneven, on a fine grid": lambda g: np.repeat(
        np.round(wave(8000) + g.normal(size=8000), 2), g.integers(5, 16, 8000)
    ),
    "lost updates, on a coarse grid": lambda g: np.repeat(
        np.round(2 * wave(800) + 2 * g.normal(size=800)), 12 * g.geometric(0.55, 800)
    )[5:-5],
    "even, on a coarser grid": lambda g: np.repeat(np.round(wave(800) + g.normal(0, 0.5, 800)), 20),
}


@pytest.mark.parametrize("kind", ROUNDED_OR_HELD)
@pytest.mark.parametrize("method", ["noise", "auto", "stable"])
def test_rounded_and_held_samples_keep_their_true_peaks(kind, method):
    x = ROUNDED_OR_HELD[kind](np.random.default_rng(0))
    assert count_peaks(x, method) == (30 if kind == "thermometer" else 8)


def test_a_switch_keeps_its_peaks():
    g = np.random.default_rng(0)
    x = np.repeat(10 * g.integers(0, 2, 300) + g.normal(0, 0.02, 300), 20)
    assert count_peaks(x, "auto") == 72 <= count_peaks(x, "stable")


@pytest.mark.parametrize("levels", [[0, 1], [0, 1, 2, 3, 2, 1]])
def test_one_blip_among_clean_steps_on_a_few_levels_is_no_noise(levels):
    x = np.repeat(np.resize(levels, 200), np.random.default_rng(0).integers(20, 200, 200))
    x[5] = 1
    assert white_threshold(x) == 0


def test_held_noise_is_found_if_the_excerpts_have_no_whole_hold():
    updates = noise(500)
    assert np.array_equal(without_holds(np.repeat(updates, 9), np.empty(0)), updates)


def test_a_meter_with_few_events_and_inexact_loads_has_no_noise():
    assert not any(white_threshold(power_meter(k, 20_000, 2e-4) / 9.7) for k in range(40))


@pytest.mark.parametrize("hold", [3, 20])
@pytest.mark.parametrize("order", [1, -1])
def test_the_holds_come_from_all_over_a_long_signal(hold, order):
    g = np.random.default_rng(0)
    updates = np.round(4 * g.normal(size=2_000_000 // hold))
    holds = np.full(len(updates), hold)
    holds[-1500:] = g.integers(20, 200, 1500)
    expected = pytest.approx(white_threshold(updates), 0.05)
    assert white_threshold(np.repeat(updates, holds)[::order]) == expected


def test_the_holds_of_a_long_signal_are_whole_and_no_gaps():
    lengths = [700_001, 5, 1, 1_200_000, 300, 17, 99]
    x = np.repeat([1, 2, 3, 4, nan, 5, 6], lengths)
    assert sorted(excerpts_of(x, "split").holds) == [5, 17, 700_001, 1_200_000]


@pytest.mark.parametrize("length", [200, 400, 1000, 5000])
@pytest.mark.parametrize("width", [9, 15])
def test_missing_samples_at_the_end_change_no_threshold(length, width):
    x = np.convolve(noise(length), np.hanning(width), "same") + 99 * four_lines(length)
    for method in ("noise", "auto", "stable"):
        estimate = partial(pl.estimate_threshold, method=method, nan_policy="split")
        assert estimate(np.append(x, np.full(20_000, nan))) == estimate(x)


def test_the_remedies_in_the_manual():
    g, lines = np.random.default_rng(0), 30 * np.kron(np.ones(8), np.pad(np.hanning(60), 470))
    wander = gaussian_filter1d(g.normal(size=8000), 60)
    x = lines + g.normal(size=8000) + 2 * wander / wander.std()
    assert count_peaks(x, "stable") > 8 == count_peaks(x - median_filter(x, 151), "stable")
    x = np.where(g.random(8000) < 0.005, 0, 100 + lines + g.normal(size=8000))
    gappy = np.where(x == 0, nan, x)
    assert count_peaks(x, "stable") > 8 == count_peaks(gappy, "stable", nan_policy="omit")
    x = np.repeat(np.round(wave(800) + g.normal(size=800), 1), g.integers(5, 16, 800))
    assert count_peaks(x, "stable") > 8 == count_peaks(x[np.diff(x, prepend=nan) != 0], "stable")
