"""The `ebitnet` command: its subcommands and its exit statuses."""

import sys

import typer
from rich.text import Text

from emulator.errors import EbitnetError, InputError
from launch.cli.console import err

app = typer.Typer(
    help="A distributed emulator of a quantum-native Internet.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def main() -> None:
    try:
        app(prog_name="ebitnet")
    except EbitnetError as error:
        err.print(Text.assemble(("error: ", "bold red"), str(error)), soft_wrap=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
