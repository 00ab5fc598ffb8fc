"""Prints docs/cli.md. `make reference` stores it, and a test checks that it is current."""

import typer

from launch.cli.main import app

HEAD = """# Commands

This page is generated from the commands themselves, by `make reference`.

With `--json` a command prints one JSON document on standard output. Progress and warnings go to
standard error. The exit status is 0 when the command finished (failed requests are results), 2 for
bad input, and 1 for anything else, an interruption included. `ebitnet --version` gives the
version.
"""


def row(parameter):
    if parameter.param_type_name == "argument":
        name = parameter.name.upper() + "..." * (parameter.nargs == -1)
        name = name if parameter.required else f"[{name}]"
    else:
        name = parameter.opts[0] + ("" if parameter.is_flag else " VALUE")
    default = parameter.default
    shown = isinstance(default, int | float | str) and not isinstance(default, bool)
    text = " ".join((parameter.help or "").split()).replace("|", "\\|")
    return f"| `{name}` | {text} | {f'`{default}`' if shown else ''} |"


def reference():
    parts = [HEAD]
    for name, command in typer.main.get_command(app).commands.items():
        rows = "\n".join(map(row, command.params))
        about = " ".join(command.help.split())
        parts.append(
            f"## ebitnet {name}\n\n{about}\n\n"
            f"| argument | meaning | default |\n| --- | --- | --- |\n{rows}\n"
        )
    return "\n".join(parts)


if __name__ == "__main__":
    print(reference(), end="")
