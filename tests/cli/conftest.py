import json
import shlex

import pytest

from thinfilm_core.cli.main import main


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        assert main(shlex.split(line)) == code
        out, err = capfd.readouterr()
        return err if code else json.loads(out) if "--json" in line else out

    return run
