"""The characteristic-matrix kernel behind the evaluator.

With fields varying as exp(-iωt), a layer of admittance η and phase thickness δ maps the tangential
fields (B, C) at its inner face to its outer face by [[cos δ, -i sin δ / η], [-i η sin δ, cos δ]].
"""

import math

import numpy as np

from thinfilm_core.arrays import Complexes, Floats, Ints
from thinfilm_core.compiled import inline, kernel

_SINE = tuple((-1) ** i / math.factorial(2 * i + 1) for i in range(7, -1, -1))
_COSINE = tuple((-1) ** i / math.factorial(2 * i) for i in range(8, -1, -1))
_BLOCK = 256  # samples per pass, so that the working arrays stay in the first-level cache


@inline
def cos_sin(turns: float) -> tuple[float, float]:
    """Cosine and sine of 2π·turns to rounding error. Unlike the C library's, it vectorises."""
    x = (turns - np.rint(turns)) * (np.pi / 2)
    sine = cosine = 0.0
    for coefficient in _SINE:
        sine = sine * (x * x) + coefficient
    for coefficient in _COSINE:
        cosine = cosine * (x * x) + coefficient
    sine *= x
    for _ in range(2):
        cosine, sine = (cosine - sine) * (cosine + sine), 2 * sine * cosine
    return cosine, sine


@kernel
def reflect_transmit(
    admittance: Complexes, turns_per_nm: Complexes, rows: Ints, thickness_nm: Floats
) -> tuple[Floats, Floats, Complexes]:
    """R, |t|², and [2, sample] r and a number with the phase of t, however dark the stack.

    Layer i is made of row `rows[i]`; the last row is the substrate.
    """
    count = admittance.shape[1]
    reflectance, through = np.empty(count), np.empty(count)
    amplitudes = np.empty((2, count), np.complex128)
    b_re, b_im, c_re, c_im = np.empty(_BLOCK), np.empty(_BLOCK), np.empty(_BLOCK), np.empty(_BLOCK)
    scale, sinh = np.empty(_BLOCK), np.empty(_BLOCK)
    for first in range(0, count, _BLOCK):
        size = min(_BLOCK, count - first)
        substrate = admittance[-1, first : first + size]
        for j in range(size):
            b_re[j], b_im[j], scale[j] = 1.0, 0.0, 1.0
            c_re[j], c_im[j] = substrate[j].real, substrate[j].imag
        for layer in range(len(rows) - 1, -1, -1):
            eta = admittance[rows[layer], first : first + size]
            turns = turns_per_nm[rows[layer], first : first + size]
            thickness = thickness_nm[layer]
            for j in range(size):
                # The matrix is scaled by exp(-Im δ), so a thick absorber cannot overflow.
                sinh[j] = 0.0
                if turns[j].imag:
                    decay = 2 * np.pi * turns[j].imag * thickness
                    sinh[j] = -math.expm1(-2 * decay) / 2
                    scale[j] *= math.exp(-decay)
            for j in range(size):
                cos, sin = cos_sin(turns[j].real * thickness)
                cosh = 1 - sinh[j]
                diagonal = complex(cos * cosh, -sin * sinh[j])
                off = complex(cos * sinh[j], -sin * cosh)
                inverse = 1 / (eta[j].real ** 2 + eta[j].imag ** 2)
                impedance = complex(eta[j].real * inverse, -eta[j].imag * inverse)
                b, c = complex(b_re[j], b_im[j]), complex(c_re[j], c_im[j])
                b, c = diagonal * b + off * impedance * c, off * eta[j] * b + diagonal * c
                # Rescaled at every layer, so a long mirror cannot overflow either.
                shrink = 1 / (abs(b.real) + abs(b.imag) + abs(c.real) + abs(c.imag))
                b_re[j], b_im[j] = b.real * shrink, b.imag * shrink
                c_re[j], c_im[j] = c.real * shrink, c.imag * shrink
                scale[j] *= shrink
        for j in range(size):
            incoming = (b_re[j] + c_re[j]) ** 2 + (b_im[j] + c_im[j]) ** 2
            outgoing = (b_re[j] - c_re[j]) ** 2 + (b_im[j] - c_im[j]) ** 2
            reflectance[first + j] = min(outgoing / incoming, 1.0)
            through[first + j] = 4 * scale[j] ** 2 / incoming
            b, c = complex(b_re[j], b_im[j]), complex(c_re[j], c_im[j])
            amplitudes[0, first + j] = (b - c) * (b + c).conjugate() * (1 / incoming)
            amplitudes[1, first + j] = (b + c).conjugate()
    return reflectance, through, amplitudes
