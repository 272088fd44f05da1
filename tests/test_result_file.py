import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from support import ROOT, arrays, assert_same_file, csv_rows, sirs, write

import epinet

FIXTURES = ROOT / "tests" / "fixtures"


def test_layout():
    sweep = {"n": [{"value": 100, "realizations": 2}, 200], "p": [0.1, 0.5, 0.9]}
    result = epinet.run(sirs(sweep=sweep, record={"series": 3, "every": 10}), "out.h5")
    with h5py.File("out.h5") as file:
        assert (file.attrs["format_version"], file.attrs["complete"], file.attrs["seed"]) == (1, 1, "1")
        assert {"created", "epinet_version", "numba_version"} <= set(file.attrs)
        assert file["n"][()].tolist() == [100, 200]
        assert file["realizations"][()].tolist() == [[2] * 3, [4] * 3]
        assert file["series/time"][()].tolist() == [0, 10, 20, 30, 40, 50]
        assert file["series/infected"].shape == (2, 3, 6)
        assert file["series/infected_runs"].shape == (2, 3, 3, 6)
        assert np.isnan(file["runs/sigma"][0, :, 2:]).all()
        assert file["sigma"][()] == pytest.approx(np.nanmean(file["runs/sigma"], axis=2))
        assert np.array_equal(file["sigma_sem"], result.sem("sigma"))
        epinet.run(write(file.attrs["config"]), "again.h5")
    assert_same_file("out.h5", "again.h5")


def test_xarray_sees_named_dimensions():
    config = epinet.load("zanette", sweep={"strategy": None, "rho": [0, 0.1, 0.2]}, set={"n": 100, "realizations": 4})
    result = epinet.run(config, "out.h5")
    with xarray.open_dataset("out.h5") as data:
        assert data.attack_rate.dims == ("strategy", "rho")
        assert data.attack_rate.sel(strategy="targeted", rho=0.2) == result.mean("attack_rate")[1, 2]
        assert data.realizations.dtype.kind == "i"
    with xarray.open_datatree("out.h5") as tree:
        assert tree["runs/attack_rate"].dims == ("strategy", "rho", "realization")
        assert tree["series/infected_runs"].dims == ("strategy", "rho", "kept", "time")
    assert result.to_xarray().series_infected.dims == ("strategy", "rho", "time")


def test_averages_are_scalars_without_a_sweep():
    result = epinet.run(sirs(sweep=None), "out.h5")
    with xarray.open_dataset("out.h5") as data:
        assert data.sigma.shape == ()
        assert data.sigma == result.mean("sigma")


@pytest.mark.parametrize("name", ["format1_sirs.h5", "format1_own.h5"])
def test_format_1_opens_whole(cli, name):
    """These files were written by release 0.1.0. They must never be made anew."""
    shutil.copy(FIXTURES / name, name)
    stored, result = arrays(name), epinet.open_result(name)
    assert result.complete
    for axis, values in result.axes.items():
        assert values.tolist() == [v.decode() if isinstance(v, bytes) else v for v in stored[axis].tolist()]
    for observable in result.observables:
        np.testing.assert_array_equal(result.runs(observable), stored[f"runs/{observable}"])
        np.testing.assert_allclose(result.mean(observable), stored[observable], rtol=1e-12)
        np.testing.assert_allclose(result.sem(observable), stored[f"{observable}_sem"], rtol=1e-12, atol=1e-15)
    for series in result.series_names:
        np.testing.assert_array_equal(result.series(series), stored[f"series/{series}"])
        np.testing.assert_array_equal(result.series_runs(series), stored[f"series/{series}_runs"])
    np.testing.assert_array_equal(result.time, stored["series/time"])
    assert result.labels == [label.decode() for label in stored.get("network/labels", [])]
    assert len(csv_rows(cli("show", name, "--csv").out)) == stored["realizations"].size
    cli("plot", name)


def test_format_1_journal_is_read_and_continued_as_it_began():
    """A killed run of release 0.1.0. If this fails, a kernel's numbers have changed under users' stored runs."""
    for name in ("format1_killed.h5", "format1_killed.h5.journal"):
        shutil.copy(FIXTURES / name, name)
    assert arrays("format1_killed.h5")["realizations"].sum() == 0
    result = epinet.open_result("format1_killed.h5")
    assert 0 < result.realizations.sum() < 12
    continued = epinet.run(write(result.config), "format1_killed.h5")
    np.testing.assert_allclose(continued.runs("sigma"), epinet.open_result(FIXTURES / "format1_sirs.h5").runs("sigma"))


def spoil(kind, path):
    if kind == "cut short":
        path.write_bytes(path.read_bytes()[:5000])
    elif kind == "changed numbers":
        with h5py.File(path) as file:
            offset = file["runs/sigma"].id.get_chunk_info(0).byte_offset
        with path.open("r+b") as stream:
            stream.seek(offset)
            stream.write(b"1234")
    elif kind in ("text", "empty"):
        path.write_text("a,b\n" * (kind == "text"))
    else:
        with h5py.File(path, "w" if kind == "foreign" else "r+") as file:
            file.attrs["format_version" if kind == "newer" else "owner"] = 2


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("cut short", "damaged"),
        ("changed numbers", "damaged"),
        ("text", "not an epinet result"),
        ("empty", "not an epinet result"),
        ("foreign", "not an epinet result"),
        ("newer", "newer epinet"),
    ],
)
def test_an_unreadable_result_gets_a_message_and_is_left_alone(cli, kind, message):
    command = "run", write(sirs()), "-o", "out.h5", "--no-plot"
    cli(*command)
    spoil(kind, Path("out.h5"))
    before = Path("out.h5").read_bytes()
    for arguments in (("show", "out.h5"), ("plot", "out.h5"), command):
        assert message in cli(*arguments, status=2).err
    assert Path("out.h5").read_bytes() == before
    cli(*command, "--force")
    assert epinet.open_result("out.h5").complete
