"""The whole program: start-up, size, workers and long sweeps. Arguments select rows by a word in their name."""

import json
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from timing import BASELINE, HERE, RELEASE, command

import epinet
from epinet.config.bundled import EXAMPLES
from epinet.models import MODELS
from epinet.studies.running import run_experiment

ONE_POINT = "--set", "sweep=null", "--realizations", 1


def run(folder, config, *options, **environment):
    """Seconds and peak MB of `epinet run` into a new file."""
    (output := folder / "out.h5").unlink(missing_ok=True)
    return command("run", config, "-o", output, *options, **environment)


def median_run(repeats, *arguments):
    return np.median([run(*arguments) for _ in range(repeats)], axis=0)


def start_up(folder):
    tiny = folder, "kuperman", *ONE_POINT, "--set", "n=100"
    run(*tiny)
    yield "`epinet --help`", f"{statistics.median(command('--help')[0] for _ in range(5)):.2f} s"
    yield (
        "a tiny run, warm",
        f"{median_run(5, *tiny)[0]:.2f} s; {median_run(5, *tiny, '--no-plot')[0]:.2f} s without its plot",
    )


def compiling(folder):
    times = {
        model: run(folder, EXAMPLES.get(model, model), *ONE_POINT, EPINET_CACHE_DIR=str(folder / model))[0]
        for model in MODELS
    }
    times["tracing"] = run(folder, "tracing", *ONE_POINT, EPINET_CACHE_DIR=str(folder / "tracing"))[0]
    yield "a first run, with compiling", ", ".join(f"`{model}` {seconds:.0f} s" for model, seconds in times.items())


def first_lockdown(folder):
    now, before = (
        run(
            folder, "lockdown", "--quick", EPINET_CACHE_DIR=str(folder / name), PYTHONSAFEPATH="1", PYTHONPATH=str(code)
        )[0]
        for name, code in (("now", HERE.parent), ("before", BASELINE))
    )
    yield (
        "a first `epinet run lockdown --quick`",
        f"{now:.1f} s, against {before:.1f} s with {RELEASE}: {before / now:.2f}×",
    )


def sizes(folder):
    def once(n, steps):
        time = f"time={{measure: {steps}}}"
        return run(folder, "kuperman", *ONE_POINT, "--no-plot", "--set", f"n={n}", "--set", "p=0.9", "--set", time)

    once(100, 10)
    base = once(100, 10)[1]
    for power in (4, 5, 6, 7):
        steps = min(3 * 10 ** (9 - power), 10**5)
        (short, memory), (long, _) = once(10**power, 10), once(10**power, 10 + steps)
        step = (long - short) / steps / 10**power * 1e9
        yield (
            f"one `sirs` run, n = 1e{power}, k = 3, p = 0.9",
            f"{step:.2f} ns per node and step, {short:.1f} s to start; {memory:.0f} MB, {memory - base:.0f} added",
        )


def workers(folder):
    """Two separate processes, each with half of the work, show what the machine's second core can give."""

    def sweep(place, realizations, count):
        place.mkdir(exist_ok=True)
        return run(place, "kuperman", "--no-plot", "--realizations", realizations, "--workers", count)[0]

    def halves():
        with ThreadPoolExecutor(2) as pool:
            return np.mean(list(pool.map(lambda name: sweep(folder / name, 60, 1), "ab")))

    one, two, apart = sweep(folder, 120, 1), sweep(folder, 120, 2), halves()
    yield (
        "a sweep on 1 and on 2 workers, start-up included",
        f"{one:.1f} s and {two:.1f} s: {one / two:.2f}×. Two separate processes give {one / apart:.2f}×",
    )


def many_runs(folder):
    settings = {"n": 1000, "realizations": 5000}
    states = []
    epinet.run(epinet.load("zanette_fig4", set=settings | {"realizations": 1}))
    began = time.perf_counter()
    run_experiment(epinet.load("zanette_fig4", set=settings), folder / "many.h5", workers=1, observer=states.append)
    seconds, state = time.perf_counter() - began, states[-1]
    yield (
        f"{state.runs:,} short runs (`zanette_fig4` at n = 1000), on 1 worker",
        f"{seconds:.0f} s, {1 - state.compiled_seconds / seconds:.1%} of it outside compiled code",
    )
    for count in (500, 5000):
        seconds, memory = run(folder, "zanette_fig4", "--set", "n=1000", "--realizations", count, "--no-plot")
        size = (folder / "out.h5").stat().st_size / 1e6
        yield (
            f"{state.runs * count // 5000:,} of them, on all cores",
            f"{seconds:.1f} s, {memory:.0f} MB; the file has {size:.0f} MB",
        )


def large_file(folder):
    np.savetxt(links := folder / "links.txt", np.random.default_rng(1).integers(10**6, size=(10**7, 2)), "%d")
    config = {"model": {"type": "sir_immunization"}, "network": {"type": "file", "path": str(links)}, "seed": 1}
    (folder / "file.yaml").write_text(json.dumps(config))
    seconds, memory = run(folder, folder / "file.yaml", "--no-plot")
    yield "reading an edge list of 10 million links, and one run on it", f"{seconds:.0f} s, {memory:.0f} MB"


def timed_file(folder):
    rng = np.random.default_rng(1)
    people = rng.integers(10**4, size=10**7)
    rows = [20 * np.sort(rng.integers(10**5, size=10**7)), people, (people + rng.integers(1, 50, 10**7)) % 10**4]
    np.savetxt(path := folder / "contacts.txt", np.column_stack(rows), "%d")
    seconds, memory = run(
        folder, "school_timing", *ONE_POINT, "--no-plot", "--set", f"path={path}", "--set", "period=2e6"
    )
    yield "reading 10 million timed contacts, and one run on them", f"{seconds:.0f} s, {memory:.0f} MB"
    np.savetxt(path, np.column_stack([*rows, rng.integers(1, 21, 10**7)]), "%d")
    changes = "--set", f"path={path}", "--set", "period=2e6", "--set", "rows={4: {max: 19}}"
    seconds, memory = run(folder, "school_timing", *ONE_POINT, "--no-plot", *changes)
    yield "the same with a column of distances, by which `rows` drops 5%", f"{seconds:.0f} s, {memory:.0f} MB"


def town(folder):
    run(folder, "town", *ONE_POINT, "--no-plot")
    seconds, memory = run(folder, "town", *ONE_POINT, "--no-plot", "--set", "n=1e6")
    yield "one run of `town`, with a million people in two layers", f"{seconds:.1f} s, {memory:.0f} MB"


def main(words):
    print("\n| work | measured |\n|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for measure in (start_up, compiling, first_lockdown, sizes, workers, many_runs, large_file, timed_file, town):
            if not words or any(word in measure.__name__ for word in words):
                for name, measured in measure(Path(folder)):
                    print(f"| {name} | {measured} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
