"""Options that several commands share. Numbers arrive as text, to be read as exact decimals."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from scanner.cli.formats import Format

if TYPE_CHECKING:
    from scanner.pipeline.scan import Scan


def text_option(*names: str, value: str, panel: str | None = None, help: str) -> Any:
    return Option(*names, metavar=value, help=help, rich_help_panel=panel, show_default=False)


FunctionOption = Annotated[
    str,
    text_option(
        "--function",
        "-f",
        value="F",
        panel="Function",
        help="xi (the default), davenport-heilbronn, dirichlet:Q.N, an expression in t, "
        "module:name or file.py:name.",
    ),
]
PlantOption = Annotated[
    list[str] | None,
    text_option(
        "--plant",
        value="Z",
        panel="Function",
        help="Multiply in a zero at Z, and its mirror image if Z is not real. May be repeated.",
    ),
]
WorkersOption = Annotated[
    str | None,
    text_option(
        "--workers",
        value="W",
        panel="Running",
        help="Local processes; 1 means one core. By default, every core if the work is long.",
    ),
]
SchedulerOption = Annotated[
    str | None,
    text_option("--scheduler", value="ADDRESS", panel="Running", help="Run on a Dask cluster."),
]
FormatOption = Annotated[
    Format, Option("--format", help="How to print events.", rich_help_panel="Output")
]
OnlyOption = Annotated[
    str | None,
    text_option(
        "--only",
        value="TYPE,...",
        panel="Output",
        help="Print only these: started, crossing, zero, pole, unresolved, finished.",
    ),
]
LogArgument = Annotated[str, Argument(metavar="LOG", help="A file made with --log.")]


def _range(name: str, value: str, help: str) -> Any:
    return text_option(name, value=value, panel="Range", help=help)


def _method(name: str, value: str, help: str) -> Any:
    return text_option(name, value=value, panel="Method", help=help)


@dataclass(frozen=True)
class ScanOptions:
    function: FunctionOption = "xi"
    plant: PlantOption = None
    start: Annotated[
        str | None, _range("--from", "A", "Report zeros with Re t > A; 0 by default.")
    ] = None
    stop: Annotated[
        str | None, _range("--to", "B", "Report zeros with Re t <= B. 1e6 and 10^6 work.")
    ] = None
    after_index: Annotated[
        str | None, _range("--after-index", "N", "Start with zero number N+1.")
    ] = None
    count: Annotated[str | None, _range("--count", "K", "Stop after K zeros.")] = None
    strip: Annotated[
        str | None,
        _range("--strip", "Y", "Find every zero with |Im t| <= Y: the critical strip, or 0.5."),
    ] = None
    radius: Annotated[str | None, _method("--radius", "R", "The circle's radius.")] = None
    step: Annotated[str | None, _method("--step", "H", "From one centre to the next.")] = None
    order: Annotated[
        str | None, _method("--order", "M", "The size of the Hankel matrix, 3 to 32.")
    ] = None
    digits: Annotated[
        str | None, _method("--digits", "D", "Refine zeros to D significant digits.")
    ] = None
    log: Annotated[
        str | None,
        text_option("--log", value="FILE", panel="Running", help="Record the scan in a new file."),
    ] = None
    workers: WorkersOption = None
    scheduler: SchedulerOption = None

    @property
    def has_range(self) -> bool:
        return any(x is not None for x in (self.start, self.stop, self.after_index, self.count))

    def scan(self) -> "Scan":
        from scanner.pipeline.scan import Scan

        return Scan(**vars(self) | {"plant": self.plant or ()})


def with_scan_options(command: Callable[..., int]) -> Callable[..., int]:
    """Spread the command's first parameter, a ScanOptions, into one option per field."""
    shared = inspect.signature(ScanOptions).parameters
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def spread(**given: Any) -> int:
        return command(ScanOptions(**{name: given.pop(name) for name in shared}), **given)

    parameters = [*shared.values(), *own]
    spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return spread
