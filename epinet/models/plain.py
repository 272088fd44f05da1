"""The engine of a model that is one kernel on the links alone."""

from dataclasses import dataclass
from typing import Any

from epinet.compiled.jit import Array, Kernel, inline
from epinet.models import MODELS
from epinet.networks.base import Allocate, Size
from epinet.networks.record import Network


@inline
def _no_totals(work: Any, totals: Array) -> None:
    pass


@dataclass(frozen=True)
class PlainKernel:
    model: str
    method = ""
    needs_network = True

    @property
    def needs_whole_network(self) -> bool:
        return MODELS[self.model].prepare is not None

    @property
    def label(self) -> str:
        return f"{self.model} model"

    @property
    def kernels(self) -> tuple[Kernel, Kernel]:
        simulate = MODELS[self.model].simulate
        assert simulate is not None
        return simulate, _no_totals

    def workspace(self, new: Allocate, size: Size, values: Array, measure: float) -> Any:
        workspace = MODELS[self.model].workspace
        assert workspace is not None
        return workspace(new, size, values, measure)

    def bind(self, work: Any, network: Network, control: Array) -> Network:
        if prepare := MODELS[self.model].prepare:
            prepare(work, network.flattened())
        return network.flattened()

    def recover(self, work: Any) -> None:
        raise AssertionError("such a kernel never fails")
