import os
import pty
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import csv_rows, long, sirs, start, write

import epinet
from epinet.analysis.summaries import averages_as_text
from epinet.analysis.table import to_csv
from epinet.cli import progress
from epinet.config.bundled import bundled_configs
from epinet.models import MODELS


def axes(path):
    return {name: values.tolist() for name, values in epinet.open_result(path).axes.items()}


def test_run_writes_a_result_and_a_picture_and_prints_the_table(cli):
    outcome = cli("run", write(sirs()))
    assert Path("results/job.png").read_bytes().startswith(b"\x89PNG")
    assert outcome.out.split()[:4] == ["p", "runs", "sigma", "infected"]
    assert len(outcome.out.splitlines()) == 3
    assert cli("run", "job.yaml", "--quiet") == (0, outcome.out, "")


def test_quick_and_sweep_do_not_collide_with_the_full_run(cli):
    cli("run", write(sirs(quick={"realizations": 2})), "--quick", "--no-plot")
    cli("sweep", "job.yaml", "--param", "p", "--no-plot")
    assert sorted(path.name for path in Path("results").iterdir()) == ["job_quick.h5", "job_sweep_p.h5"]
    assert axes("results/job_sweep_p.h5") == {"p": [0.1, 0.5]}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--param q --values 0.1,0.2,0.5", {"q": [0.1, 0.2, 0.5]}),
        ("--param p --values 0.1:0.3:0.1", {"p": [0.1, 0.2, 0.3]}),
        ("--param p --values log:1e-2:1:3", {"p": [0.01, 0.1, 1]}),
        ("--param N --values 50,60 --param K --values 1,2", {"n": [50, 60], "k": [1, 2]}),
        ("--param p --param k --values 3", {"p": [0.1, 0.5], "k": [3]}),
        ("--param τ0", {"tau0": [13, 26, 52, 104, 208]}),
    ],
)
def test_sweep_values(cli, options, expected):
    cli("sweep", write(sirs()), *options.split(), "-o", "out.h5", "--no-plot")
    assert axes("out.h5") == expected


@pytest.mark.parametrize(
    ("param", "paper", "name"),
    [
        long("p", "Kuperman", "kuperman_sweep_p"),
        ("tau0", "Gade", "gade_sweep_tau0"),
        ("ρ", "Zanette", "zanette_sweep_rho"),
    ],
)
def test_a_bare_sweep_starts_from_the_paper(cli, param, paper, name):
    assert f"starts from {paper}" in cli("sweep", "--param", param).err
    assert epinet.open_result(f"results/{name}.h5").complete


def test_set_changes_settings_and_drops_an_axis(cli):
    changes = ["p=0.2", "model.tau_i=5", "q=[0.2, 0.3]", "title=A: b"]
    cli("run", write(sirs()), *(f"--set={change}" for change in changes), "--realizations", 2, "--seed", 7, "--no-plot")
    result = epinet.open_result("results/job.h5")
    assert (axes(result.path), result.seed, result.realizations.tolist()) == ({"q": [0.2, 0.3]}, 7, [2, 2])
    assert all(text in result.config for text in ("p: 0.2", "tau_i: 5", "'A: b'"))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run kuperman_fig9", "Did you mean 'kuperman_fig"),
        ("run kuperman --set p", "key=value"),
        ("run kuperman --set p=", "is not a number"),
        ("run kuperman --set pp=1", "Did you mean 'p'"),
        ("run kuperman --workers 0", "out of range"),
        ("run kuperman --workers two", "not a valid integer"),
        ("run kuperman --seed -1", "out of range"),
        ("run kuperman -o out.png", "End its name in .h5"),
        ("run kuperman -o .", "is a folder"),
        ("run kuperman --quik", "--quick"),
        ("sweep --param rhoo", "Did you mean 'rho'"),
        ("sweep --param rho --param tau0", "no one paper"),
        ("sweep --param p --values 0:1", "is not understood"),
        ("sweep --param p --values 0,2", "out of range"),
        ("sweep --param p --values 0 --values 1", "its own --param"),
        ("show absent.h5", "cannot be read"),
        ("figure kuperman_fig4", "Did you mean"),
        ("init sirx", "Did you mean"),
    ],
)
def test_bad_options_get_status_2(cli, command, message):
    assert message in cli(*command.split(), status=2).err
    assert not list(Path().iterdir())


def test_dry_run_estimates_and_writes_nothing(cli):
    lines = cli("run", "kuperman_fig2", "--dry-run").out.splitlines()
    assert [line[:11].strip() for line in lines] == ["points", "runs", "time", "and more", "memory", "file size"]
    assert (lines[0].split()[1], lines[1].split()[1]) == ("84", "13,020")
    assert not list(Path().iterdir())


def test_show_gives_tidy_rows_at_full_precision_and_the_config(cli):
    result = epinet.run(sirs(sweep={"k": [2, 3], "p": [0.1, 0.5]}), "results/out.h5")
    rows = csv_rows(cli("show", "out", "--csv").out)
    assert [(row["k"], row["p"]) for row in rows] == [("2", "0.1"), ("2", "0.5"), ("3", "0.1"), ("3", "0.5")]
    assert [float(row["sigma_sem"]) for row in rows] == result.sem("sigma").ravel().tolist()
    assert cli("show", "out", "--config").out == result.config
    assert "complete, 16 runs" in cli("show", "results/out.h5").out


def test_missing_values_are_said_in_words(cli):
    dying = cli("run", write(sirs(model={"type": "sirs", "q": 0})), "-o", "dead.h5").out
    assert "Every run died out" in dying
    assert np.isnan(epinet.open_result("dead.h5").mean("sigma")).all()
    single = cli("run", write(sirs(realizations=1)), "-o", "one.h5").out
    assert "needs two runs" in single
    assert "±" not in single
    assert np.isnan(epinet.open_result("one.h5").sem("sigma")).all()


def test_a_wide_table_is_cut_to_fit_the_screen():
    result = epinet.run(epinet.load("sir", quick=True))
    whole, cut = averages_as_text(result), averages_as_text(result, width=80)
    assert max(map(len, cut.splitlines())) <= 80 < max(map(len, whole.splitlines()))
    assert cut.count("±") == whole.count("±") == 5 * len(result.observables)


def test_a_csv_cell_stays_text():
    assert to_csv([{"path": "=SUM(A1)", "x": -1.5}]) == "path,x\n'=SUM(A1),-1.5\n"


def test_list_names_every_config_model_and_parameter(cli):
    listed = cli("list").out
    parameters = [parameter.name for model in MODELS.values() for parameter in model.parameters]
    assert all(f" {name}" in listed for name in [*bundled_configs(), *MODELS, *parameters])


@pytest.mark.parametrize("model", MODELS)
def test_init_has_an_example_of_each_model(cli, model):
    cli("init", model)
    assert epinet.load(f"{model}.yaml").model.name == model


def test_init_keeps_an_edited_file(cli):
    cli("init", "seir")
    cli("init", "seir")
    Path("seir.yaml").write_text("mine")
    assert "--force" in cli("init", "seir", status=2).err
    assert Path("seir.yaml").read_text() == "mine"


def test_a_log_gets_plain_lines(cli, monkeypatch):
    monkeypatch.setattr(progress, "_PLAIN_SECONDS", 0)
    messages = cli("run", write(sirs()), "--no-plot").err
    assert "job: 100%, 8 of 8 runs" in messages
    assert "\r" not in messages


def test_a_terminal_gets_a_bar():
    ours, theirs = pty.openpty()
    subprocess.run(["stty", "cols", "100", "rows", "30"], stdin=theirs, check=True)
    start("run", write(sirs()), "--no-plot", stderr=theirs).communicate()
    assert "%|" in os.read(ours, 10**5).decode()
    os.close(ours)
    os.close(theirs)


def test_progress_is_weighted_by_work():
    seen = []
    config = sirs(sweep={"n": [100, 10**5]}, time={"measure": 3000}, realizations=3)
    epinet.run(config, workers=1, progress=lambda share, done, runs: seen.append((share, done)))
    assert seen[-1] == (pytest.approx(1), 6)
    assert min(share for share, done in seen if done >= 3) > 0.99


def test_a_terminal_gets_the_main_columns_and_a_pipe_gets_all(cli, monkeypatch):
    epinet.run(epinet.load("sir", quick=True), "out.h5")

    def header(*options):
        return next(
            line for line in cli("show", "out.h5", *options).out.splitlines() if line.startswith("beta")
        ).split()

    assert header()[:6] == ["beta", "runs", "final_S", "final_I", "final_R", "peak_S"]
    assert header("--columns", "duration,ever_I") == ["beta", "runs", "duration", "ever_I"]
    assert "Did you mean 'duration'" in cli("run", "sir", "--columns", "durations", status=2).err
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    assert header()[:4] == ["beta", "runs", "final_R", "ever_I"]
