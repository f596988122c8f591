"""Arguments and chunks whose units differ are refused. Those whose units agree are numbers."""

import pickle

import astropy.units as u
import numpy as np
import pint
import pytest
import xarray
from numpy.testing import assert_equal
from scipy.io import netcdf_file

import persistence_line as pl

X, T = np.array([1.0, 5, 1, 3, 0]), np.arange(5.0)
REGISTRY = pint.UnitRegistry()


def labelled(values, unit):
    quantity = REGISTRY.Quantity(values, unit)
    return xarray.DataArray(quantity) if np.ndim(values) else quantity


def fed(stream, *chunks):
    return [stream.update(chunk) for chunk in chunks], stream.pending()


# Each takes two functions that give a unit, to the first argument and to the second.
CALLS = {
    "baseline": lambda a, b: pl.measure_peaks(a(X), [1], baseline=b(X / 9)),
    "level": lambda a, b: pl.measure_peaks(a(X), [1], baseline=b(1.0)),
    "bounds": lambda a, b: pl.measure_peaks(X, [1], time=a(T), bounds=(b(T[:1]), b(T[2:3]))),
    "height": lambda a, b: pl.find_peaks(a(X), height=b(4.0)),
    "heights": lambda a, b: pl.find_peaks(a(X), height=(None, b(T + 1))),
    "low and high": lambda a, b: pl.find_peaks(X, height=(a(T), b(T + 1))),
    "two limits": lambda a, b: pl.find_peaks(X, height=a(T), prominence=b(T)),
    "prominence": lambda a, b: pl.find_peaks(a(X), prominence=[0, b(3.0)]),
    "distance": lambda a, b: pl.find_peaks(X, time=a(T), distance=b(3.0)),
    "width": lambda a, b: pl.find_peaks(X, time=a(T), width=(b(0.9), None)),
    "levels": lambda a, b: pl.betti_curve(a(X), b(T)),
    "second signal": lambda a, b: pl.betti_curve([a(X), b(X), a(X)], a(T)),
    "matching": lambda a, b: pl.betti_matching(a(X), b(X)),
    "edit": lambda a, b: pl.EditableSignal(a(X)).replace(0, 1, b(T)),
    "glue": lambda a, b: pl.EditableSignal(a(X))[1:].followed_by(pl.EditableSignal(b(X))).diagram(),
    "Stream": lambda a, b: fed(pl.Stream(), a(X), X, b(X)),
    "PeakStream": lambda a, b: fed(pl.PeakStream(1), X, a(X), b(2.0)),
    "RainflowStream": lambda a, b: fed(pl.RainflowStream(), a(1.0), b(X)),
    **{
        call.__name__: lambda a, b, call=call: call(a(X), b(X + 1))
        for call in (pl.image_diagram, pl.kernel_diagram, pl.cokernel_diagram)
    },
    **{
        call.__name__: lambda a, b, call=call: call(a(X), min_persistence=b(3.0))
        for call in (pl.diagram, pl.pairs, pl.extended_diagram, pl.find_peaks, pl.summary)
        + (pl.rainflow, pl.simplify, pl.merge_tree)
    },
}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("quantity", [u.Quantity, REGISTRY.Quantity, labelled])
def test_units_must_agree(name, quantity):
    def in_unit(unit):
        return lambda values: quantity(values, unit)

    expected = CALLS[name](lambda values: values, lambda values: values)
    assert_equal(CALLS[name](in_unit("km"), in_unit("km")), expected)
    with pytest.raises(ValueError, match=r"differ: (km|kilometer) for .*, but (mm|millimeter) for"):
        CALLS[name](in_unit("km"), in_unit("mm"))


def test_an_array_with_a_unit_goes_with_one_without():
    assert pl.measure_peaks([1, 5, 1] * u.Jy, [1], baseline=[1, 1, 1]).areas == [4]
    assert pl.measure_peaks([1, 5, 1], [1], baseline=[1, 1, 1] * u.Jy).areas == [4]
    assert len(pl.image_diagram(X * u.Hz, X / u.s)) == 3


def test_a_number_with_a_unit_is_not_taken_for_one_without():
    for options in ({"distance": 2 * u.s}, {"min_persistence": 2 * u.m}, {"height": 2 * u.m}):
        with pytest.raises(TypeError, match="must be"):
            pl.find_peaks(X, **options)
    with pytest.raises(TypeError, match="time= is not given"):
        pl.measure_peaks(X, [1], bounds=([0] * u.s, [2] * u.s))


@pytest.mark.parametrize("stream", [pl.Stream, pl.RainflowStream, lambda: pl.PeakStream(1)])
def test_a_stream_remembers_its_unit_through_an_error_and_a_pickle(stream):
    stream = stream()
    stream.update(REGISTRY.Quantity(X, "km"))
    for each in (stream, pickle.loads(pickle.dumps(stream))):
        with pytest.raises(ValueError, match="units differ"):
            each.update(REGISTRY.Quantity(X, "m"))
        each.update(REGISTRY.Quantity(X, "km"))
        assert repr(each).endswith("of 10 samples>")


@pytest.mark.parametrize("labels", [("degC", "Celsius"), (1, 1000), ([1, 0], [0, 1])])
def test_the_units_in_a_netcdf_file_are_labels(labels, tmp_path):
    with netcdf_file(tmp_path / "bounds.nc", "w") as file:
        file.createDimension("time", len(X))
        for name, values, label in zip("fg", (X, X + 1), labels, strict=True):
            variable = file.createVariable(name, "d", ("time",))
            variable[:], variable.units = values, label
    with netcdf_file(tmp_path / "bounds.nc", mmap=False) as file:
        found = pl.image_diagram(file.variables["f"], file.variables["g"])
    assert_equal(found, pl.image_diagram(X, X + 1))
