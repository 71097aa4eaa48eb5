"""Choosing the command, and turning errors into messages and exit codes.

A command is a module with `configure(parser)` and `execute(args)`, imported only when chosen.
"""

import argparse
import atexit
import codecs
import gc
import io
import os
import signal
import sys
import unicodedata
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from qas_bench import __version__
from qas_bench.errors import PROGRAM, InputError, SearchError, unknown

COMMANDS = {
    "run": "search for a circuit",
    "resume": "continue a search, or give it a larger budget",
    "evaluate": "train and test one circuit from a QASM or QPY file",
    "diagnose": "tell whether a space and a task can rank strategies",
    "compare": "run strategies side by side over many seeds",
    "leaderboard": "rank the runs in some folders",
    "tabulate": "train every circuit of a space once, for searches that look scores up",
    "hardware": "run a search's best circuits on a device",
    "reproduce": "repeat an experiment of one of the papers",
    "list": "show the plugins and presets, or the options of one plugin",
    "new": "write a plugin to start from",
}
_SYMBOLS = {"−": "-", "–": "-", "—": "-", "·": "*", "×": "x", "±": "+/-", "≤": "<=", "≥": ">="}
_SYMBOLS |= {"→": "->", "⟩": ">", "⟨": "<", "†": "+", "√": "sqrt", "≈": "~", "’": "'"}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 on success, 2 on bad input and 1 on anything else."""
    _spell_out_unprintable()
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] in ([], ["-h"], ["--help"], ["help"]):
        print(_overview(), file=sys.stdout if words else sys.stderr)
        return 0 if words else 2
    if words[0] == "--version":
        print(f"qas_bench {__version__}")
        return 0
    if argv is None:
        _configure_process()
    try:
        parser, command = load_command(words[0])
        command.execute(parser.parse_intermixed_args(words[1:]))
    except (InputError, SearchError) as error:
        return _fail(f"error: {error}", error, 2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt as error:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        return _fail("\ninterrupted", error, 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return 0


def load_command(name: str) -> tuple[argparse.ArgumentParser, Any]:
    """The parser and the module of the command `name`."""
    if name not in COMMANDS:
        raise unknown("command", name, COMMANDS)
    if name == "reproduce":
        # The experiments use the built-in plugins, which the core may not import.
        from importlib.metadata import entry_points

        command = entry_points(group="qas_bench.commands")[name].load()
    else:
        command = import_module(f"qas_bench.cli.{name}")
    parser = argparse.ArgumentParser(
        prog=f"{PROGRAM} {name}",
        description=COMMANDS[name],
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    command.configure(parser)
    return parser, command


def _spell_out_unprintable() -> None:
    """Make a console that is not UTF-8 print `theta` for θ, instead of raising an error."""
    codecs.register_error("qas_bench.spell", _spelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="qas_bench.spell")


def _spelled(error: UnicodeError) -> tuple[str, int]:
    """A codec error handler that writes one character in ASCII."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    name = unicodedata.name(character, "")
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    if name.startswith("GREEK") and " LETTER " in name:
        letter = name.split(" LETTER ")[1].split()[0].replace("LAMDA", "LAMBDA")
        bare = letter.title() if "CAPITAL" in name else letter.lower()
    elif name.startswith("SUPERSCRIPT"):
        bare = f"^{bare}" if bare else "-"
    elif name.startswith("BOX"):
        bare = "|" if "VERTICAL" in name else "-"
    escaped = character.encode("ascii", "backslashreplace").decode()
    return _SYMBOLS.get(character) or bare or escaped, error.start + 1


def _configure_process() -> None:
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Collecting garbage among all that the libraries import is a sixth of a small search.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def _fail(message: str, error: BaseException, code: int) -> int:
    print(message, *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
    return code


def _overview() -> str:
    commands = "\n".join(f"  {name:<12} {summary}" for name, summary in COMMANDS.items())
    return (
        f"usage: {PROGRAM} COMMAND [key=value ...]\n\n"
        "Search for quantum circuit architectures and compare search strategies fairly.\n\n"
        f"commands:\n{commands}\n\n"
        f"Start with `{PROGRAM} run strategy=bo space=hierarchical`.\n"
        f"`{PROGRAM} COMMAND --help` lists a command's settings."
    )
