"""The `qgt` command."""

import argparse
import importlib.util
import os
import signal
import subprocess
import sys
from io import TextIOWrapper
from pathlib import Path

from qgt._core.checks import InputError, whole_number
from qgt._reproduce import notebook_files, runner


def main(arguments: list[str] | None = None) -> int:
    parser = _parser()
    arguments = sys.argv[1:] if arguments is None else arguments
    if arguments[:1] == ["lab"]:
        arguments = _with_values_joined(arguments)
    options, rest = parser.parse_known_args(arguments)
    if rest and options.command is not _lab:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    options.rest = rest
    # Show each line at once, also through a pipe, and in an encoding that has no γ.
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True, errors="backslashreplace")
    try:
        return int(options.command(options))
    except (InputError, OSError) as error:
        print(f"qgt: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nqgt: interrupted.", file=sys.stderr)
        return 130


def _with_values_joined(arguments: list[str]) -> list[str]:
    """Write JupyterLab's `--port 9999` as `--port=9999`, or the value would pass for our folder."""
    joined: list[str] = []
    for argument in arguments:
        if joined and not argument.startswith("-") and _lacks_its_value(joined[-1]):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _lacks_its_value(option: str) -> bool:
    if not option.startswith("--") or "=" in option or option in ("--", "--help"):
        return False
    _require("jupyterlab", "lab")
    from jupyterlab.labapp import LabApp

    return option.removeprefix("--") not in LabApp.flags  # a flag takes no value


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="qgt", description="A companion to arXiv 2409.19621.")
    commands = parser.add_subparsers(required=True, metavar="command")

    reproduce = commands.add_parser(
        "reproduce", help="run the notebooks, and write every figure and a report"
    )
    effort = reproduce.add_mutually_exclusive_group()
    for name, meaning in ("quick", "few trials"), ("full", "more trials; resumes"):
        effort.add_argument(
            f"--{name}", dest="effort", action="store_const", const=name, help=meaning
        )
    reproduce.add_argument("--paper", action="store_true", help="only the paper's own results")
    reproduce.add_argument(
        "--out", type=Path, metavar="DIR", help="default: figures, or figures-quick with --quick"
    )
    reproduce.add_argument("--seed", type=int, default=1, help="default: 1")
    reproduce.add_argument(
        "--scheduler", default="", metavar="ADDRESS", help="simulate on this Dask scheduler"
    )
    reproduce.add_argument(
        "--update-notebooks", action="store_true", help="also rewrite the paired .ipynb files"
    )
    # Where the default folders go.
    reproduce.add_argument("--home", type=Path, default=Path(), help=argparse.SUPPRESS)
    reproduce.set_defaults(command=_reproduce, effort="default")

    copy = commands.add_parser("notebooks", help="copy the notebooks into a folder, to edit them")
    copy.add_argument("folder", type=Path)
    copy.set_defaults(command=_copy)

    lab = commands.add_parser(
        "lab", help="open JupyterLab on the explorers; other options go to JupyterLab"
    )
    lab.add_argument(
        "folder",
        type=Path,
        nargs="?",
        default="qgt-notebooks",
        help="where the notebooks are, or are to be copied; default: qgt-notebooks",
    )
    lab.set_defaults(command=_lab)
    return parser


def _reproduce(options: argparse.Namespace) -> int:
    seed = whole_number("--seed", options.seed, 0)
    if options.scheduler:
        _require("distributed", "dask")
    usual = "figures-quick" if options.effort == "quick" else "figures"
    out = options.out or options.home / usual
    sources = notebook_files.sources()
    if options.paper:
        sources = [source for source in sources if source.stem in notebook_files.PAPER]
    return not runner.reproduce(
        sources, out, options.effort, seed, options.scheduler, options.update_notebooks
    )


def _copy(options: argparse.Namespace) -> int:
    notebook_files.copy_to(options.folder)
    print(f"The notebooks are in {options.folder}. Open them with: qgt lab {options.folder}")
    return 0


def _lab(options: argparse.Namespace) -> int:
    _require("jupyterlab", "lab")
    first = f"{notebook_files.EXPLORERS}.ipynb"
    if not any(options.folder.glob("00_tour.*")):
        notebook_files.copy_to(options.folder)
    elif not (options.folder / first).exists():  # a copy from before there were explorers
        notebook_files.copy_to(options.folder, [f"{notebook_files.EXPLORERS}.*"])
    for notebook in options.folder.glob("*.ipynb"):
        notebook_files.settle_pair(notebook)
    command = [sys.executable, "-m", "jupyterlab", first, f"--LabApp.default_url=/lab/tree/{first}"]
    command.append(f"--ContentsManager.pre_save_hook={notebook_files.__name__}.drop_widgets")
    command += options.rest
    # While the reader finds their way, compile the inner loops, unless they are cached.
    compiling = subprocess.Popen([sys.executable, "-m", "qgt._reproduce.warm_up"])
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # as in a container
        command.append("--allow-root")
    with notebook_files.own_kernel(), subprocess.Popen(command, cwd=options.folder) as server:
        try:
            return _wait_for(server)
        finally:
            compiling.terminate()


def _wait_for(server: subprocess.Popen[bytes]) -> int:
    """Whatever ends this program ends the server too."""
    for name in "SIGTERM", "SIGHUP":
        if hasattr(signal, name):  # Windows has no SIGHUP
            signal.signal(getattr(signal, name), lambda *_: server.terminate())
    while True:
        try:
            return server.wait()
        except KeyboardInterrupt:  # the server got it too, and asks whether to stop
            continue


def _require(module: str, extra: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise InputError(f"This needs the '{extra}' extra. Run: pip install {module}")
