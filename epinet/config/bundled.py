"""The configs that ship with epinet."""

from pathlib import Path

from epinet.errors import InputError, suggest

# Small experiments, one for each model, with what `epinet sweep` says when it starts from one.
STARTERS = {
    "kuperman": "Kuperman and Abramson's SIRS model",
    "gade": "Gade and Sinha's SIRS model with sources",
    "zanette": "Zanette and Kuperman's SIR model with immunization",
    "kaski": "Kaski and Saramäki's SIR model with jumps",
    "bernardino": "Bernardino, Nunes and Telo da Gama's SIR model with births",
    "bernardino_mixed": "Bernardino, Nunes and Telo da Gama's well-mixed SIR model",
    "percolation": "percolation on a square lattice",
    "structure": "the structure of a small-world network",
}
# The example of each model that has no config of its own name.
EXAMPLES = {
    "sirs": "kuperman",
    "sir_immunization": "zanette",
    "sir_dynamic": "kaski",
    "sir_births": "bernardino",
    "sir_mixed": "bernardino_mixed",
    "compartments": "seir",
}


def bundled_folder() -> Path:
    package = Path(__file__).parent.parent
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def bundled_configs() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled_folder().glob("*.yaml"))}


def locate(config: str | Path) -> Path:
    """The file that CONFIG means: a path, or else a bundled config's name."""
    path, bundled = Path(config), bundled_configs()
    try:
        if path.exists() and not (path.is_dir() and str(config) in bundled):
            return path
    except (OSError, ValueError):
        return path  # reading it gives the reason
    name = str(config).removesuffix(".yaml")
    if name in bundled:
        return bundled[name]
    raise InputError(f"{config}: no such file or bundled config. {suggest(path.stem, bundled)}")
