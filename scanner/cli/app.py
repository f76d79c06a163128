"""The list of commands."""

from collections.abc import Callable

import click

from scanner.cli import inspecting, logs, plotting, scanning, verifying
from scanner.cli.declaring import command_from
from scanner.version import VERSION


class _Group(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)  # in the order that people meet them


_plot = _Group(
    "plot",
    [
        command_from(plotting.fields),
        command_from(plotting.trajectory),
        command_from(plotting.logged, "log"),
    ],
    no_args_is_help=False,
    help="Draw a picture, as PNG, SVG or PDF.\n\n"
    "\b\nExample: scanner plot fields --from 12 --to 27 -o fields.png",
)

_COMMANDS: tuple[Callable[..., int], ...] = (
    scanning.monitor,
    scanning.scan,
    scanning.zeros,
    scanning.resume,
    logs.status,
    scanning.watch,
    logs.export,
    logs.merge,
    verifying.verify,
    inspecting.inspect,
)

app = _Group(
    "scanner",
    [*map(command_from, _COMMANDS), _plot],
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
    help="Find zeros of Riemann's Ξ, and of other functions, by sliding a circle along the axis. "
    "With no command it runs the monitor.\n\n"
    "Example: scanner zeros --count 10",
)
click.version_option(VERSION, message="hankel-scanner %(version)s")(app)
