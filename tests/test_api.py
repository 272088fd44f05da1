import inspect
import runpy
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from support import FIXTURES, ROOT, TOWN, run, sir, sirs

import epinet


@pytest.fixture(autouse=True)
def _no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def test_the_example_goes_from_a_graph_to_a_compared_scenario(capsys):
    runpy.run_path(ROOT / "examples/compare_scenarios.py")
    assert "lower" in capsys.readouterr().out
    assert Path("scenarios.png").read_bytes().startswith(b"\x89PNG")


def test_functions_give_what_the_commands_print(cli):
    epinet.run(sirs(sweep={"p": [0.1, 0.5, 0.9]}), "results/out.h5")
    assert epinet.threshold("out", level=0.2).to_csv() == cli("threshold", "out", "--level", 0.2, "--csv").out
    assert epinet.compare("out").to_csv() == cli("compare", "out", "--csv").out
    counts = FIXTURES / "counts/plain.csv"
    assert epinet.fit(counts, p_s=0.9).to_csv() == cli("fit", counts, "--p-s", 0.9, "--csv", "--no-plot").out


def test_plot_takes_and_returns_axes_and_leaves_the_settings_alone():
    result, before = epinet.run(sirs()), dict(matplotlib.rcParams)
    _, own = plt.subplots()
    assert result.plot(own, observable="infected") is own
    assert own.lines[0].get_ydata().tolist() == result.mean("infected").tolist()
    assert result.plot(kind="distribution").shape == (2,)
    assert dict(matplotlib.rcParams) == before
    with pytest.raises(epinet.InputError, match="has 2 panels"):
        result.plot(own, kind="distribution")


def test_to_pandas():
    sweep = {"beta": [{"value": 0.1, "realizations": 2}, 0.2]}
    result = run(sir("beta", parameters={"beta": 0}), TOWN, 3, sweep=sweep, record={"groups": "age", "nodes": True})
    assert result.to_pandas().final_R.tolist() == result.mean("final_R").tolist()
    assert result.to_pandas("runs").realization.tolist() == [0, 1, 0, 1, 2]
    assert np.array_equal(result.to_pandas("series").query("beta == 0.2").I, result.series("I")[1])
    assert result.to_pandas("groups").group.tolist() == result.groups * 2
    assert result.to_pandas("nodes").node.tolist() == result.labels * 2
    assert len(run(sir(), TOWN).to_pandas()) == 1


def test_a_notebook_gets_a_short_table_of_text():
    shown = epinet.run(sirs(title="<b>", sweep={"p": {"from": 0, "to": 1, "count": 30}}))._repr_html_()
    assert "&lt;b&gt;" in shown
    assert shown.count("<tr>") == 11


def public_callables():
    functions = [getattr(epinet, name) for name in epinet.__all__]
    functions += [getattr(epinet.theory, name) for name in epinet.theory.__all__]
    members = [
        getattr(member, "fget", member)
        for kind in (epinet.Result, epinet.Table)
        for name, member in inspect.getmembers(kind)
        if not name.startswith("_")
    ]
    return [function for function in functions + members if inspect.isfunction(function)]


@pytest.mark.parametrize("function", public_callables(), ids=lambda function: function.__qualname__)
def test_help_explains_every_argument(function):
    explanation = inspect.getdoc(function)
    assert explanation
    assert [name for name in inspect.signature(function).parameters if f"{name}: " not in explanation] in ([], ["self"])
