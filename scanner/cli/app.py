"""The list of commands."""

from typing import Annotated

import typer

from scanner.cli import exploring, scanning, verifying
from scanner.version import VERSION

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"hankel-scanner {VERSION}")
        raise typer.Exit


@app.callback()
def scanner(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Find zeros of Riemann's Ξ, and of other functions, by sliding a circle along the axis.

    With no command it runs the monitor.

    Example: scanner zeros --count 10
    """


for command in (
    scanning.monitor,
    scanning.scan,
    scanning.zeros,
    scanning.resume,
    scanning.watch,
    scanning.export,
    verifying.verify,
    exploring.inspect,
):
    app.command()(command)
app.add_typer(exploring.plot, name="plot")
