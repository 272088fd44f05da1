"""The docs' examples run, page by page and in order, and what they name exists."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest
from support import ROOT, csv_rows, finish, long, sirs, start, write

import epinet
from epinet import theory
from epinet.cli import group
from epinet.models import MODELS
from epinet.networks import NETWORKS
from epinet.papers.catalog import FIGURES

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", PAGES[page].read_text(), re.M | re.S)


WITH_EXAMPLES = [page for page in PAGES if {"sh", "python"} & set(dict(blocks(page)))]
SLOW = ["calibration.md", "cookbook.md", "observables.md", "studies.md"]


def save_config(language, text):
    """Under the name in its first line, if it has one."""
    if language == "yaml" and (name := re.match(r"# (\S+\.yaml)\n", text)):
        Path(name[1]).write_text(text)
        return name[1]


def commands(language, text):
    """The arguments of each, and the file that gets its output."""
    for line in text.splitlines() if language == "sh" else ():
        command, _, target = line.partition(" > ")
        program, *arguments = shlex.split(command, comments=True)
        assert program == "epinet"
        yield arguments, target


@pytest.mark.filterwarnings("error::epinet.EpinetWarning")
@pytest.mark.parametrize("page", [long(page) if page in SLOW else page for page in WITH_EXAMPLES])
def test_examples_run(cli, page):
    for language, text in blocks(page):
        save_config(language, text)
        if language == "python":
            exec(text, {})
        for arguments, target in commands(language, text):
            _, printed, messages = cli(*arguments)
            assert "Warning:" not in messages
            assert "no crossing" not in printed
            if target:
                Path(target).write_text(printed)


@pytest.mark.parametrize("page", SLOW)
def test_the_slow_examples_have_valid_configs_and_commands(page):
    for language, text in blocks(page):
        if name := save_config(language, text):
            assert epinet.load(name).name == Path(name).stem
        for (name, *arguments), _ in commands(language, text):
            assert group.epinet.get_command(click.Context(group.epinet), name).make_context(name, arguments).params


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", PAGES[page].read_text())
    assert [target for target in targets if not (PAGES[page].parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_to_headings_find_them(page):
    for name, anchor in re.findall(r"\]\(([\w/.-]*)#([^)]+)\)", PAGES[page].read_text()):
        headings = re.findall(r"^#+ (.*)", (PAGES[page].parent / (name or page)).read_text(), re.M)
        assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], (
            name,
            anchor,
        )


def test_every_name_is_documented():
    def missing(page, names):
        return [name for name in names if not re.search(rf"`{name}\b", PAGES[page].read_text())]

    for model in MODELS.values():
        page = "compartments.md" if model.define else "models.md"
        assert not missing(page, [model.name, *(p.name for p in model.parameters), *model.observables])
    for network in (NETWORKS[name] for name in NETWORKS if name not in ("file", "graph")):
        assert not missing("networks.md", [network.name, *(p.name for p in network.parameters)])
    members = [name for name in dir(epinet.Result) if not name.startswith("_")]
    assert not missing("python.md", [*epinet.__all__, *theory.__all__, *members])


@pytest.mark.long
def test_a_new_model_is_one_file_and_one_entry(tmp_path):
    shutil.copytree(ROOT / "epinet", "epinet")
    [source] = (text for language, text in blocks("developing.md") if language == "py")
    Path("epinet/models/si.py").write_text(source)
    with Path("epinet/models/__init__.py").open("a") as table:
        table.write("from epinet.models.si import SI\nMODELS[SI.name] = SI\n")
    write(sirs(model={"type": "si"}, sweep={"q": [0, 1]}, time={"measure": 300}))
    finish(start("run", "job.yaml", env={"EPINET_CACHE_DIR": str(tmp_path / "cache")}))
    rows = csv_rows(finish(start("show", "job", "--csv"))[0])
    assert [float(row["attack_rate"]) for row in rows] == [1 / 200, 1]


def test_each_figure_is_a_make_target():
    for name in FIGURES:
        plan = subprocess.check_output(["make", "--dry-run", "-C", ROOT, name, "QUICK=1"], text=True)
        assert re.search(rf"epinet figure {name} +--quick", plan)


def test_the_wheel_runs_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", "dist", ROOT], check=True)
    shutil.unpack_archive(next(Path("dist").glob("*.whl")), "site", "zip")
    environment = {"PYTHONPATH": str(tmp_path / "site")}
    where = [sys.executable, "-c", "import epinet.config.bundled as b; print(b.locate('kuperman_fig2'))"]
    assert subprocess.check_output(where, text=True, env=os.environ | environment).startswith(str(tmp_path))
    finish(start("run", "kuperman_fig1", "--quick", env=environment))
    assert epinet.open_result("results/kuperman_fig1_quick.h5").complete
    assert (
        "site/epinet/configs/boarding_school.csv"
        in finish(start("calibrate", "boarding_school", "--quick", env=environment))[1]
    )
