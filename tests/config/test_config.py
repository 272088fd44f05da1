"""Configs as people save and mistype them."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import sirs, write

import epinet
from epinet.config.bundled import bundled_configs
from epinet.execution.plan import Plan

CLEAN = """\
title: Épidémie
model:
  type: sirs
  tau_i: 4
network:
  type: watts_strogatz
  n: 10000
  k: 3
  p: 0.3
time: {transient: 10, measure: 20}
sweep:
  q: [0.1, 0.2]
realizations: 2
seed: 1
"""


def loaded(content):
    Path("job.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return epinet.load("job.yaml")


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", " \t\n")),
        *(
            CLEAN.replace("10000", number)
            for number in ("1e4", "10_000", "1.0e4", "1E+4", '"10000"', "10000.0", "010000")
        ),
        *(CLEAN.replace("0.3", number) for number in ('"0.3"', ".3", "3e-1", "0.30")),
        CLEAN.replace("tau_i: 4", "tau_i: 4.0"),
        CLEAN.replace("  n:", "  N:").replace("tau_i", "τ_I"),
        CLEAN.replace("  ", "\xa0\xa0"),
        f"---\n{CLEAN}...\n",
    ],
)
def test_each_way_of_saving_gives_the_clean_experiment(content):
    assert loaded(content).to_yaml() == loaded(CLEAN).to_yaml()


@pytest.mark.parametrize(
    ("right", "wrong", "expected"),
    [
        ("realizations: 2", "realisations: 5", "line 13: realisations: unknown key. Did you mean 'realizations'?"),
        ("tau_i: 4", "mu: 0.1", "line 4: model.mu: unknown key. Choose from"),
        ("tau_i: 4", "n: 100", "line 4: model.n: unknown key. It belongs in another section."),
        ("seed: 1", "sweep:\n  p: [0, 1]", "line 14: sweep: the key is repeated (first on line 11)"),
        ("q: [0.1, 0.2]", "p: [0.1, 1.5]", "line 12: sweep.p: 1.5 is out of range. Give a number from 0 to 1."),
        ("[0.1, 0.2]", "[1, 1.0]", "line 12: sweep.q: the value 1 is repeated"),
        ("[0.1, 0.2]", "[]", "line 12: sweep.q: is empty"),
        ("[0.1, 0.2]", "{from: 0, to: 1, step: 0}", "line 12: sweep.q.step: steps of 0 never lead"),
        (
            "[0.1, 0.2]",
            "{from: 0, to: 1, count: 3, scale: log}",
            "line 12: sweep.q: a log scale needs both ends above 0",
        ),
        ("q: [0.1, 0.2]", "n: [1,000]", "line 12: sweep.n: the comma in '1,000' is ambiguous"),
        ("p: 0.3", "p: 0,3", "line 9: network.p: '0,3' is ambiguous because of its comma"),
        ("transient: 10,", "transient: 1,000,", "line 10: time.transient: the comma before '000' splits a number"),
        ("  k: 3", "\tk: 3", "line 8: YAML does not allow a tab here"),
        ("k: 3", "k: 3.5", "line 8: network.k: 3.5 is not a whole number"),
        ("k: 3", "k: 1:30", "line 8: network.k: '1:30' is not a number"),
        ("k: 3", "k: no", "line 8: network.k: 'no' is not a number"),
        ("k: 3", "k: 2001-13-45", "line 8: network.k: '2001-13-45' is not a number"),
        ("k: 3", "k: 5000", "line 8: network.k: 5000 neighbours on each side need at least 10001 nodes"),
        ("p: 0.3", "p: .nan", "line 9: network.p: '.nan' is not a number"),
        ("  k: 3\n", "", "line 5: network: 'k' (neighbours on each side (degree 2k)) is missing"),
        ("type: sirs", "type: sirr", "line 3: model.type: 'sirr' is not known. Did you mean 'sirs'?"),
        ("seed: 1", "seed: -1", "line 14: seed: -1 is out of range"),
        ("seed: 1", "seed: !!python/name:os.getcwd ''", "line 14: seed: YAML tags"),
        ("realizations: 2", "realizations: 0", "line 13: realizations: 0 is out of range"),
        ("time: {transient: 10, measure: 20}\n", "", "line 2: model: the length of a run is missing"),
        ("tau_i: 4", "source_fraction: 0.5", "line 4: model.source_fraction: sources are among the initial cases"),
        ("seed: 1", "quick: {nn: 5}", "line 14: quick.nn: this experiment has no parameter 'nn'"),
        ("measure: 20}", "measure: 20", "line 11: not valid YAML"),
    ],
)
def test_a_mistake_gets_one_message_before_any_work(cli, right, wrong, expected):
    outcome = cli("run", write(CLEAN.replace(right, wrong)), status=2)
    assert outcome.err.startswith(f"Error: job.yaml, {expected}")
    assert outcome.err.count("\n") == 1
    assert not outcome.out
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("config", "changes", "reason"),
    [
        ("zanette", {"rho": 1}, "leaves too few"),
        ("seir", {"rho": 0.9, "model.initial": {"I": 0.2}}, "leaves too few for the 2000 infected"),
        ("bernardino", {"initial_susceptible": 0.9, "initial_fraction": 0.2}, "more than the whole population"),
        ("bernardino", {"ramp": True, "transient": 0}, "Give a transient"),
        ("bernardino", {"side": 4}, "at least 5"),
        ("kaski", {"p_r": 0}, "never ends"),
        ("kaski", {"initial_count": 10**6}, "do not fit"),
    ],
)
def test_values_that_cannot_work_together_are_refused(config, changes, reason):
    with pytest.raises(epinet.InputError, match=reason):
        epinet.run(epinet.load(config, set=changes))


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("{from: 0.1, to: 0.3, step: 0.1}", [0.1, 0.2, 0.3]),
        ("{from: 1, to: 0, count: 3}", [1, 0.5, 0]),
        ("{from: 1e-3, to: 1, count: 4, scale: log}", [0.001, 0.01, 0.1, 1]),
        ("[0, {from: 0.5, to: 1, step: 0.3}]", [0, 0.5, 0.8]),
    ],
)
def test_ranges_are_exact(written, values):
    assert [point["q"] for point in loaded(CLEAN.replace("[0.1, 0.2]", written)).points] == values


def test_entries_carry_settings_and_set_overrides_them():
    def runs(**options):
        return {(point["n"], point["realizations"]) for point in epinet.load("kuperman_fig2", **options).points}

    assert runs() == {(10**3, 500), (10**4, 100), (10**5, 16), (10**6, 4)}
    assert runs(set={"n": 1000}) == {(1000, 500)}
    assert runs(set={"realizations": 3}) == {(10**power, 3) for power in (3, 4, 5, 6)}
    assert runs(quick=True) == {(10**3, 8), (10**4, 8)}
    assert list(epinet.load("kuperman_fig2", set={"p": 0.3}).axes) == ["n"]


@pytest.mark.parametrize("quick", [False, True])
@pytest.mark.parametrize("name", bundled_configs())
def test_bundled_config_is_commented_valid_and_resolves_to_itself(name, quick):
    experiment = epinet.load(name, quick=quick)
    assert bundled_configs()[name].read_text().startswith("# ")
    if not (experiment.network and experiment.network.is_own):  # test_bundled.py has files for those
        assert Plan(experiment).wanted.min() >= 1
    assert loaded(experiment.to_yaml()).points == experiment.points


def valid_or_clean_error(content):
    try:
        experiment = loaded(content)
        Plan(experiment)
    except epinet.InputError as error:
        message = str(error)
    else:
        return loaded(experiment.to_yaml()).points == experiment.points
    return message.startswith("job.yaml") and "\n" not in message


TOKENS = [
    *"[]{}:,&*!|>-?#'\"\t\n ",
    "null",
    "1e999",
    "-0",
    "0",
    "1",
    "&a",
    "*a",
    "<<",
    "value",
    "from",
    "type",
    "p",
    "k",
    "S",
]
SAMPLES = [CLEAN, *(bundled_configs()[name].read_text() for name in ("seir", "kuperman_fig2", "kaski", "bernardino"))]


@settings(max_examples=600)
@given(st.data())
def test_a_damaged_config_is_valid_or_gets_a_clean_error(data):
    words = data.draw(st.sampled_from(SAMPLES)).split(" ")
    for _ in range(data.draw(st.integers(1, 3))):
        i = data.draw(st.integers(0, len(words) - 1))
        new = data.draw(st.sampled_from(TOKENS) | st.sampled_from(words) | st.text(max_size=4))
        words[i] = data.draw(st.sampled_from([new, words[i] + new, new + words[i]]))
    assert valid_or_clean_error(" ".join(words))


@given(st.binary(max_size=60) | st.lists(st.sampled_from(TOKENS), max_size=20).map("".join))
def test_any_bytes_are_valid_or_get_a_clean_error(content):
    assert valid_or_clean_error(content)


@pytest.mark.parametrize(
    ("section", "name", "remedy"),
    [
        ("model", "sir", "'epinet init sir'"),
        ("model", "SEIR", "'epinet init seir'"),
        ("network", "scale_free", "Did you mean 'barabasi_albert'"),
        ("network", "small-world", "Did you mean 'watts_strogatz'"),
        ("network", "erdos_reny", "Did you mean 'erdos_renyi'"),
        ("network", "hyperbolic", "is not known. Choose from"),
    ],
)
def test_only_what_is_close_or_a_synonym_is_suggested(section, name, remedy):
    with pytest.raises(epinet.InputError, match=remedy):
        epinet.load(sirs(**{section: {"type": name}}))


@pytest.mark.parametrize(
    ("value", "advice"),
    [([0.1, 0.2], "belong under 'sweep'"), ({"mean": 2}, "and not 'key: value' pairs"), (["a", "b"], "and not a list")],
)
def test_only_values_that_could_be_swept_are_sent_to_the_sweep(value, advice):
    with pytest.raises(epinet.InputError, match=advice):
        epinet.load(sirs(network={"type": "watts_strogatz", "n": 9, "k": 2, "p": value}, sweep=None))


@pytest.mark.parametrize(("text", "is_advised"), [("type:sirs", True), ("sirs", False)])
def test_a_space_after_a_colon_is_advised_only_where_one_is_missing(text, is_advised):
    with pytest.raises(epinet.InputError) as refusal:
        epinet.load(sirs(model=text))
    assert ("a space after each colon" in str(refusal.value)) == is_advised
