from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from support import assert_same_file, sirs, write

import epinet


def test_layout():
    sweep = {"n": [{"value": 100, "realizations": 2}, 200], "p": [0.1, 0.5, 0.9]}
    result = epinet.run(sirs(sweep=sweep, record={"series": 3, "every": 10}), "out.h5")
    with h5py.File("out.h5") as file:
        assert (file.attrs["format_version"], file.attrs["complete"], file.attrs["seed"]) == (3, 1, "1")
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
            file.attrs["format_version" if kind == "newer" else "owner"] = 99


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
