"""The command in a process of its own, forked from one that has the large libraries loaded.

Loading them takes most of a short command's time. Our own modules are imported anew each time.
"""

import atexit
import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["cirq", "scipy.sparse.csgraph", "pydantic", "jinja2", "typer"])


def run_command(arguments, cwd):
    """As `subprocess.run` would, with the output captured as text."""
    with tempfile.TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("stdout", "stderr")]
        child = _FORKS.Process(target=_main, args=(arguments, cwd, dict(os.environ), outputs))
        child.start()
        try:
            child.join()
        finally:
            child.kill()
        texts = [path.read_text(encoding="utf-8") for path in outputs]
    return subprocess.CompletedProcess(arguments, child.exitcode, *texts)


def _main(arguments, cwd, environment, outputs):
    for descriptor, path in enumerate(outputs, start=1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), descriptor)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["ebitnet", *arguments]
    from ebitnet.__main__ import main

    try:
        main()
    finally:
        atexit._run_exitfuncs()
