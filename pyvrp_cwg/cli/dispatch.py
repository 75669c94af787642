"""Parses the command line, runs a command, and turns errors into one line."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from pyvrp_cwg.version import __version__

_COMMANDS = "seed", "solve", "compare", "generate", "doctor"


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        "pyvrp-cwg", description="Very good initial solutions for PyVRP, very fast."
    )
    parser.add_argument(
        "--version", action="version", version=f"%(prog)s {__version__}"
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    arguments = sys.argv[1:] if arguments is None else arguments
    # Importing the other commands would take longer than a small job does.
    for name in [one for one in arguments[:1] if one in _COMMANDS] or _COMMANDS:
        module = import_module(f"pyvrp_cwg.cli.{name}")
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    options = parser.parse_args(arguments)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = options.run(options)
        sys.stdout.flush()
    except BrokenPipeError:  # as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, MemoryError, RuntimeError) as error:
        print(f"pyvrp-cwg: error: {_cause(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("pyvrp-cwg: interrupted.", file=sys.stderr)
        return 130
    return status


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    return " ".join(str(error).split("\n")) or type(error).__name__


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print("pyvrp-cwg: warning:", *str(message).split(), file=sys.stderr)
