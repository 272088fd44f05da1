"""numba's private parts may go. That must only cost time."""

import numba
import pytest
from numba.core import compiler, cpu

import epinet
from epinet.compiled import linking
from epinet.compiled.exponentials import new_stock
from epinet.compiled.jit import helper, kernel

twice = None  # a helper, which a test gives


def doubled(number):
    return 2 * number


@pytest.mark.parametrize("gone", ["_reduce", "_rebuild"])
def test_without_numbas_way_to_store_code_kernels_are_compiled_each_time(monkeypatch, tmp_path, gone):
    monkeypatch.setenv("EPINET_CACHE_DIR", str(tmp_path))
    monkeypatch.delattr(compiler.CompileResult, gone)
    assert [kernel(doubled)(21), kernel(doubled)(4)] == [42, 8]


def test_an_option_that_numba_has_dropped_is_left_out(monkeypatch, tmp_path):
    monkeypatch.setenv("EPINET_CACHE_DIR", str(tmp_path))
    monkeypatch.delattr(next(base for base in cpu.CPUTargetOptions.__mro__ if "_nrt" in vars(base)), "_nrt")
    assert "_nrt" not in kernel(doubled).built().targetoptions


def test_without_its_compiler_a_script_is_told_so(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(epinet.EpinetError, match="Unset NUMBA_DISABLE_JIT"):
        kernel(doubled)(1)


@pytest.mark.parametrize("gone", [False, True])
def test_helpers_are_linked_also_without_numbas_private_parts(monkeypatch, tmp_path, gone):
    def quadrupled(number):
        return twice(twice(number))

    deferred, defer = [], linking._defer
    monkeypatch.setenv("EPINET_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(linking, "_defer", lambda library: deferred.append(defer(library)))
    monkeypatch.setattr(linking, "_REPLACED", (*linking._REPLACED, *["_no_longer_there"] * gone))
    monkeypatch.setitem(globals(), "twice", helper(doubled))
    assert kernel(quadrupled)(3) == 12
    assert len(deferred) == (not gone)


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="'make test-lowest' sets NUMBA_BOUNDSCHECK")
def test_bounds_checks_reach_the_arrays_of_a_struct():
    def beyond(stock):
        return stock.values[len(stock.values)]

    with pytest.raises(IndexError):
        kernel(beyond)(new_stock())
