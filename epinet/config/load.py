"""Reading a config, and changing it as the caller asks."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from epinet.config import observables
from epinet.config.axes import spelled
from epinet.config.bundled import locate
from epinet.config.data import locator
from epinet.config.dated import with_dates_as_times
from epinet.config.draft import Draft
from epinet.config.experiment import Experiment
from epinet.config.sections import LEARNING
from epinet.config.table_files import Tables, is_table
from epinet.inputs import tree
from epinet.inputs.text import open_text, read_bytes
from epinet.inputs.tree import Node
from epinet.models import MODELS
from epinet.networks import NETWORKS

MAX_CONFIG_BYTES = 2**20
Changes = Sequence[tuple[str, Node]]
_DEFINITION_KEYS = {key for model in MODELS.values() for key in model.definition_keys}
_NEED_SECTION = {"states", "parameters", "initial", "initial_count", "transitions"}  # as in model.states
_NESTED_KEYS = {key for network in NETWORKS.values() for key in network.nested_keys}


def read_tree(config: str | Path) -> tuple[Node, Path]:
    path = locate(config)
    return tree.parse(open_text(read_bytes(path, MAX_CONFIG_BYTES), path).read(), str(path)), path


def _changes_form_of_redraw(root: Node, node: Node) -> bool:
    written = root.mapping().get("network", root.holding(None)).mapping().get("redraw", root.holding(None))
    return isinstance(node.value, dict) or isinstance(written.value, dict)


def _reshaped_path(root: Node, key: str, node: Node) -> list[str] | None:
    """The path of a key that replaces a whole part of the config, and so decides which parameters there are."""
    path = key.split(".")
    model = root.mapping().get("model", root.holding(None)).mapping()
    own = model["parameters"].mapping() if "parameters" in model else {}
    if path[0] not in own and path[0] in _DEFINITION_KEYS - _NEED_SECTION:
        return ["model", *path]
    if path[0] in (*LEARNING, *observables.SECTIONS) and (path[0] not in own or len(path) > 1):
        return path
    is_whole = (
        node.value is None
        or isinstance(node.value, dict)
        or path[-1] in ("mean_degrees", "mean_contacts")
        or is_table(node)
    )
    if path[0] not in own and len(path) == 1 and path[0] in _NESTED_KEYS and is_whole:
        return ["network", *path]
    if key in ("redraw", "network.redraw") and key not in own and _changes_form_of_redraw(root, node):
        return ["network", "redraw"]
    if len(path) == 1:
        return path if path[0] in ("model", "network", "time", "record", "sweep") else None
    if path[0] == "model" and path[1] in _DEFINITION_KEYS:
        return path if path[1] != "parameters" or len(path) == 2 else None
    is_nested = path[0] == "network" and len(path) == 2 and path[1] in _NESTED_KEYS and is_whole
    return path if is_nested or path in (["model", "type"], ["network", "type"]) else None


def _put(node: Node, path: list[str], value: Node) -> Node:
    fields = node.mapping()
    if len(path) > 1:
        value = _put(fields.get(path[0], value.holding(None)), path[1:], value)
    return node.holding({key: child for key, child in (fields | {path[0]: value}).items() if child.value is not None})


def _parameters_of_network(root: Node) -> set[str]:
    kind = root.mapping().get("network", root.holding(None)).mapping().get("type")
    network = NETWORKS.get(kind.text()) if kind else None
    return {*(p.name for p in network.parameters), *network.nested_keys} if network else set()


def _reshape(root: Node, path: list[str], value: Node) -> Node:
    """Replace a part. What only the replaced network type understood goes with it."""
    changed = _put(root, path, value)
    model = changed.mapping().get("model", root.holding(None)).mapping()
    own = model["parameters"].mapping() if "parameters" in model else {}
    gone = _parameters_of_network(root) - _parameters_of_network(changed)
    sections = changed.mapping()
    for name in sections.keys() & ({"sweep", "quick", "network"} if len(path) > 1 else {"sweep", "quick"}):
        fields = sections[name].mapping()
        sections[name] = sections[name].holding(
            {k: v for k, v in fields.items() if spelled(k, {}) not in gone or (k in own and name != "network")}
        )
    return changed.holding(sections)


def build(
    root: Node,
    name: str,
    folder: Path = Path(),
    changes: Changes = (),
    quick: bool = False,
    sweep: Sequence[tuple[str, Node | None]] = (),
    refine: Node | None = None,
    precision: Node | None = None,
) -> Experiment:
    """The config, changed in this order: its `quick` section, a sweep in place of its own, single settings, demands."""
    if root.value is None:
        raise root.error("the config is empty. 'epinet init kuperman' writes one to start from.")
    plain = []
    for key, node in changes:
        if path := _reshaped_path(root, key, node):
            root = _reshape(root, path, node)
        else:
            plain.append((key, node))
    tables = Tables(locator(root, folder))
    root = with_dates_as_times(tables.written_out(root), locator(root, folder))
    draft = Draft(root, folder)
    if quick or "quick" in root.mapping():  # a mistake in there is reported whether or not it is used
        (draft if quick else draft.copy()).make_quick()
    swept = draft.sweep_only(list(sweep)) if sweep else []
    for key, node in plain:
        if draft.change(key, node) in swept:
            raise node.error("is also swept by --param. Keep one of the two.")
    draft.demand(refine, precision)
    if (posterior := draft.posterior()) and any(key.startswith("posterior") for key, _ in changes):
        name += posterior.ending
    name += (f"_sweep_{'_'.join(swept)}" if swept else "") + ("_quick" if quick else "")
    return replace(draft.finish(name), tables=tables.checksums)


def from_stored(config: str, name: str, path: Path | None) -> Experiment:
    """The experiment of a result, from the config that epinet wrote into it."""
    return build(tree.parse(config, f"{path or name} (stored config)", limited=False), name)
