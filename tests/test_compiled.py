"""The cache of compiled kernels."""

import ast
import os
import shutil
import subprocess
import sys

from tests.helpers import ROOT
from thinfilm_core.compiled import kernel_sources

STEP = """from thinfilm_core.compiled import step
@step
def value():
    return {}
"""
KERNEL = """from thinfilm_core.compiled import kernel
from thinfilm_core.inner import value
@kernel
def outer():
    return value()
"""


def test_a_changed_step_reaches_a_cached_kernel_in_another_file(tmp_path):
    package = tmp_path / "thinfilm_core"
    package.mkdir()
    shutil.copy(ROOT / "thinfilm_core/compiled.py", package)
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(KERNEL)

    def answer_and_cache_hits():
        code = "from thinfilm_core.outer import outer as f; print(f(), len(f.stats.cache_hits))"
        clean = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "NUMBA"))}
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, cwd=tmp_path, env=clean, text=True).split()

    (package / "inner.py").write_text(STEP.format(1))
    assert [answer_and_cache_hits() for _ in range(2)] == [["1", "0"], ["1", "1"]]
    (package / "inner.py").write_text(STEP.format(2))
    assert answer_and_cache_hits() == ["2", "0"]
    assert len(list(package.rglob("*.nbc"))) == 1


def test_kernels_use_nothing_from_a_file_that_the_stamp_leaves_out():
    sources = kernel_sources()
    assert {"compiled.py", "lanes.py", "scanning.py"} <= {file.name for file in sources}
    stamped = {".".join(file.relative_to(ROOT).with_suffix("").parts) for file in sources}
    for file in sources:
        body = ast.parse(file.read_text(encoding="utf-8")).body
        outside = {
            alias.name
            for node in body
            if isinstance(node, ast.ImportFrom)
            and node.module.startswith("thinfilm_core")
            and node.module not in {*stamped, "thinfilm_core.arrays"}  # only names of types
            for alias in node.names
            if f"{node.module}.{alias.name}" not in stamped
        }
        used = {
            node.id
            for function in body
            if isinstance(function, ast.FunctionDef)
            and {"kernel", "step", "inline", "part"}
            & set(map(ast.unparse, function.decorator_list))
            for statement in function.body
            for node in ast.walk(statement)
            if isinstance(node, ast.Name)
        }
        assert not used & outside, file.name
