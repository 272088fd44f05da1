"""The table of commands."""

import click

from epinet.cli import catalog, fitting, learning, papers, reading, running
from epinet.cli.progress import show_messages
from epinet.version import __version__


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(cls=_InOrder, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, "--version", prog_name="epinet")
def epinet() -> None:
    """Epidemics on networks: YAML experiments in, averages and time series out.

    To start, try 'epinet run lockdown', or 'epinet init sir' for a config to edit.
    """
    show_messages(quiet=False)


for command in (
    running.run,
    running.sweep,
    reading.show,
    reading.plot,
    fitting.threshold,
    fitting.compare,
    reading.events,
    learning.r0,
    learning.calibrate,
    learning.sensitivity,
    fitting.fit,
    papers.figure,
    catalog.list_all,
    catalog.init,
):
    epinet.add_command(command)
