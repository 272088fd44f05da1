"""The own networks of one job."""

import logging
from collections.abc import Mapping
from typing import Any

from epinet.inputs.parameters import Settings, Unworkable
from epinet.networks.own.assembly import OwnNetwork, assemble
from epinet.networks.own.reading import Reading, read, what_is_read
from epinet.networks.own.union import union

log = logging.getLogger("epinet")


class Library:
    """Each file is read once, and each warning is given once."""

    def __init__(self, graph: Any = None) -> None:
        self._graph = graph
        self._last: tuple[str, Reading] | None = None
        self._networks: dict[str, OwnNetwork] = {}
        self._warned: set[str] = set()

    def network(self, settings: Settings) -> OwnNetwork:
        if (key := repr(settings)) not in self._networks:
            if self._last is None or self._last[0] != what_is_read(settings):
                self._last = None  # frees its memory first
                self._last = what_is_read(settings), read(settings, self._graph)
            own = assemble(self._last[1], settings)
            self._add(key, self._last[1].links.name, own)
        return self._networks[key]

    def _add(self, key: str, name: str, own: OwnNetwork) -> None:
        self._networks[key] = own
        log.info("Read %s as %s", name, own.account)
        for warning in (warning for warning in own.warnings if warning not in self._warned):
            log.warning("%s", warning)
        self._warned.update(own.warnings)

    def _layer(self, name: str, settings: Settings) -> OwnNetwork:
        try:
            if "contacts" in settings and settings.get("timing") not in ("weighted", "uniform"):
                reason = "a layer cannot be timed. Give it 'timing: weighted'; or read one table with a 'layer' column."
                raise Unworkable("contacts.start", reason)
            return self.network(settings)
        except Unworkable as problem:
            raise Unworkable(f"layers.{name}.{problem.key}", str(problem)) from None

    def layers(self, layers: Mapping[str, Settings]) -> OwnNetwork | None:
        """Those of a network's layers that are files, as one network."""
        files = {name: layers[name] for name in sorted(layers) if layers[name]["type"] == "file"}
        if files and (key := repr(files)) not in self._networks:
            self._add(key, "the files", union({name: self._layer(name, settings) for name, settings in files.items()}))
        return self._networks[key] if files else None

    def close_files(self) -> None:
        self._last = None
