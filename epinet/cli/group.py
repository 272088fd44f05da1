"""The table of commands."""

import itertools

import click

from epinet.cli import catalog, fitting, learning, papers, reading, running
from epinet.cli.progress import show_messages
from epinet.version import __version__

PURPOSES = {
    "Start a study": (catalog.list_all, catalog.init, catalog.schema),
    "Run it": (running.run, running.sweep),
    "Find its parameters": (learning.r0, learning.calibrate, fitting.fit),
    "Get answers from a result": (
        reading.show,
        reading.plot,
        fitting.compare,
        fitting.threshold,
        learning.sensitivity,
        learning.score,
        reading.events,
    ),
    "Reproduce the papers": (papers.figure,),
}


class _ByPurpose(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for purpose, commands in PURPOSES.items():
            with formatter.section(purpose):
                formatter.write_dl([(f"{command.name:{width}}", command.short_help or "") for command in commands])


@click.group(cls=_ByPurpose, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, "--version", prog_name="epinet")
def epinet() -> None:
    """Epidemics on networks: YAML experiments in, averages and time series out.

    To start, try 'epinet run lockdown', or 'epinet init sir' for a config to edit.
    """
    show_messages(quiet=False)


for command in itertools.chain(*PURPOSES.values()):
    epinet.add_command(command)
