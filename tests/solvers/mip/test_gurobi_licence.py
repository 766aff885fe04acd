"""Gurobi's licence: other versions, tokens, and a server that does not answer."""

import json
import os
import signal
import socket
import subprocess
import sys
from dataclasses import replace

import pytest

from tests.helpers import ROOT, mirror
from tests.solvers.mip.test_mip import COLD, SMALL, needs_gurobi
from thinfilm_core import InputError, solve

gurobipy = pytest.importorskip("gurobipy")

GUROBI = replace(COLD, method="miqcp", solver="gurobi")


def test_a_licence_for_another_version_says_what_to_install(monkeypatch):
    def refuse(**_):
        raise gurobipy.GurobiError(10009, "Version number is 14.0, license is for version 12.0")

    monkeypatch.setattr(gurobipy, "Env", refuse)
    with pytest.raises(InputError, match=r'pip install "gurobipy==12\.\*"'):
        solve(mirror("Mo", "570", 2, *SMALL), GUROBI)


@needs_gurobi
@pytest.mark.parametrize(("layers", "solver"), [(2, "gurobi"), (3, "scip")])
def test_the_token_is_returned_after_a_solve_or_a_refusal(layers, solver, monkeypatch):
    held = []

    class Counted(gurobipy.Env):
        def __init__(self, **options):
            super().__init__(**options)
            held.append(self)

        def dispose(self):
            held.remove(self)
            super().dispose()

    monkeypatch.setattr(gurobipy, "Env", Counted)
    assert solve(mirror("Mo", "570", layers), replace(GUROBI, solver="auto")).solver == solver
    assert not held


@pytest.mark.parametrize("interrupted", [False, True])
def test_a_silent_licence_server_blocks_neither_the_solve_nor_ctrl_c(interrupted, tmp_path):
    flags = "design --substrate Mo --layers 2 --wavelengths 570 --method miqcp --json"
    flags += " --solver gurobi --time-limit 3600" if interrupted else " --time-limit 12"
    with socket.create_server(("127.0.0.1", 0)) as silent:
        licence = tmp_path / "gurobi.lic"
        licence.write_text(f"TOKENSERVER=127.0.0.1\nPORT={silent.getsockname()[1]}\n")
        environment = os.environ | {"GRB_LICENSE_FILE": str(licence), "PYTHONPATH": str(ROOT)}
        command = [sys.executable, "-m", "thinfilm_core", *flags.split()]
        pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
        with subprocess.Popen(command, env=environment, **pipes) as process:
            try:
                silent.settimeout(300)
                with silent.accept()[0]:
                    if interrupted:
                        next(line for line in process.stderr if b"Building the model" in line)
                        process.send_signal(signal.SIGINT)
                    answer = json.loads(process.communicate(timeout=120)[0])
            finally:
                process.kill()
    if interrupted:
        assert answer["status"] == "cancelled"
    else:
        assert answer["solver"] == "scip"
        assert any("no answer from its licence server" in note for note in answer["notes"])
