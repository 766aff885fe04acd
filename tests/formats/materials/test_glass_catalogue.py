"""Zemax's dispersion formulas, each written out in full. All numbers are made up."""

import pytest

from thinfilm_core.formats.materials.formats import read_material

C = a, b, c, d, e, f, g, h, i, j = 1.9, 0.02, 0.03, 0.004, 0.005, 6e-4, 7e-5, 8e-6, 9e-7, 1e-7
UM = 0.6
W = UM**2
SCHOTT = a + b * W + c / W + d / W**2 + e / W**3 + f / W**4
SELLMEIER = 1 + a * W / (W - b) + c * W / (W - d) + e * W / (W - f)
POLE = 1 / (W - 0.028)
N_SQUARED = {
    1: SCHOTT,
    2: SELLMEIER,
    3: (a + b * POLE + c * POLE**2 + d * W + e * W**2 + f * W**3) ** 2,
    4: 1 + a + b * W / (W - c**2) + d / (W - e**2),
    5: (a + b / UM + c / UM**3.5) ** 2,
    6: SELLMEIER + g * W / (W - h),
    7: a + b / (W - c) - d * W,
    8: a + b * W / (W - c) - d * W,
    9: a + b * W / (W - c) + d * W / (W - e),
    10: SCHOTT + g / W**5 + h / W**6,
    11: SELLMEIER + g * W / (W - h) + i * W / (W - j),
    12: SCHOTT + g * W**2 + h * W**3,
    13: a + b * W + c * W**2 + d / W + e / W**2 + f / W**3 + g / W**4 + h / W**5 + i / W**6,
}


@pytest.mark.parametrize("number", N_SQUARED)
def test_every_formula(number):
    text = f"NM GLASS {number} 0 1.5 60\nCD {' '.join(map(str, C))}\nLD 0.4 1\n"
    glass = read_material(text.encode(), "f.agf")
    assert glass.index(1000 * UM) == pytest.approx(N_SQUARED[number] ** 0.5, abs=2e-7)
