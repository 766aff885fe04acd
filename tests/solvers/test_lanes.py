"""`compress`, whose code depends on the processor."""

import numba
import numpy as np
import pytest
from llvmlite import ir
from numba.extending import intrinsic

from thinfilm_core.solvers import lanes
from thinfilm_core.solvers.lanes import WIDTH, compress, load, store


@pytest.mark.parametrize("as_on_arm", [False, True])
def test_compress_is_right_for_every_mask(as_on_arm, monkeypatch):
    if as_on_arm:
        monkeypatch.setattr(lanes, "_compress_at_once", lanes._compress_lane_by_lane)
    fresh = intrinsic(compress.__wrapped__)  # numba would reuse the code of the one in use

    @numba.njit
    def all_masks(values, out):
        for mask in range(len(out)):
            store(out, (mask,), fresh(load(values, ()), mask))

    values, out = np.arange(WIDTH, dtype=np.float32), np.zeros((2**WIDTH, WIDTH), np.float32)
    all_masks(values, out)
    chosen = np.arange(2**WIDTH)[:, None] >> np.arange(WIDTH) & 1 > 0
    front = np.arange(WIDTH) < chosen.sum(axis=1)[:, None]
    assert (out[front] == np.nonzero(chosen)[1]).all()


def code_of_compress(triple):
    module = ir.Module()
    module.triple = triple
    kind = ir.FunctionType(lanes._VECTOR, [lanes._VECTOR, ir.IntType(64)])
    function = ir.Function(module, kind, "f")
    signature, generate = compress.__wrapped__(None, None, None)
    generate(None, ir.IRBuilder(function.append_basic_block()), signature, function.args)
    return str(module)


def test_compress_avoids_what_llvm_miscompiles():
    assert "vector.compress" not in code_of_compress("aarch64-unknown-linux-gnu")
    assert "float undef>)" in code_of_compress("x86_64-unknown-linux-gnu")
