"""Stack formulas such as `(HL)^7` or `0.5L (H 2L)^3 H`, read from the air side."""

import re
from collections.abc import Mapping
from itertools import groupby

from thinfilm_core import limits
from thinfilm_core.errors import InputError, checked_number, checked_switch, quoted
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.stack import Layer, Stack

_TOKEN = re.compile(
    r"\s*(?:(?P<factor>[0-9]+\.?[0-9]*|\.[0-9]+)?\s*(?P<symbol>[A-Za-z])"
    r"|(?P<open>\()|(?P<close>\))|\^\s*(?P<repeat>[0-9]{1,9}(?![0-9.])))"
)


def stack_from_formula(
    formula: str,
    symbols: Mapping[str, Material],
    reference_nm: float,
    substrate: Material,
    *,
    merge: bool = False,
) -> Stack:
    """A letter is a quarter wave at `reference_nm`, and a number before it multiplies that.

    Each letter is a layer. With `merge`, neighbours of one material become one layer, as a coater
    would deposit them, and layers of no thickness go.
    """
    merge = checked_switch("merge", merge)
    shortest, longest = limits.SHORTEST_WAVELENGTH_NM, limits.LONGEST_WAVELENGTH_NM
    checked_number("The reference wavelength", reference_nm, shortest, longest, "nm")
    text = formula.strip()
    if not 0 < len(text) <= limits.FORMULA_LENGTH:
        raise InputError(
            f"Give a formula of 1 to {limits.FORMULA_LENGTH:,} characters, as in (HL)^7."
        )
    layers: list[Layer] = []
    open_groups: list[int] = []
    repeatable: int | None = None  # where the layer or group just completed begins
    position = 0
    while position < len(text):
        token = _TOKEN.match(text, position)
        if (
            not token
            or (token["close"] and not open_groups)
            or (token["repeat"] and repeatable is None)
        ):
            raise InputError(
                f"Cannot read the formula from {quoted(text[position:].strip(), 20)}. "
                "Use letters, factors, brackets and ^, as in 0.5L(HL)^7."
            )
        position = token.end()
        if token["open"]:
            open_groups.append(len(layers))
            repeatable = None
            if len(open_groups) > limits.FORMULA_NESTING:
                raise InputError(
                    f"Brackets may be nested {limits.FORMULA_NESTING} deep. Use fewer."
                )
        elif token["close"]:
            repeatable = open_groups.pop()
        elif token["repeat"]:
            group, times = layers[repeatable:], int(token["repeat"])
            _check_count(len(layers) + len(group) * (times - 1))
            layers[repeatable:], repeatable = group * times, None
        else:
            _check_count(len(layers) + 1)
            repeatable = len(layers)
            layers.append(
                _layer(token["symbol"], float(token["factor"] or 1), symbols, reference_nm)
            )
    if open_groups:
        raise InputError("A bracket in the formula is never closed. Add a ')'.")
    return Stack(substrate, _merged(layers) if merge else tuple(layers))


def _merged(layers: list[Layer]) -> tuple[Layer, ...]:
    present = (layer for layer in layers if layer.thickness_nm)
    return tuple(
        Layer(material, sum(layer.thickness_nm for layer in neighbours))
        for material, neighbours in groupby(present, key=lambda layer: layer.material)
    )


def _check_count(layers: int) -> None:
    if layers > limits.STACK_LAYERS:
        raise InputError(
            f"The formula makes {layers:,} layers or more; the limit is {limits.STACK_LAYERS:,}. "
            "Use fewer repeats."
        )


def _layer(
    symbol: str, factor: float, symbols: Mapping[str, Material], reference_nm: float
) -> Layer:
    material = symbols.get(symbol) or symbols.get(symbol.upper())
    if material is None:
        raise InputError(f"The letter {symbol} stands for no material. Use {', '.join(symbols)}.")
    return Layer(material, factor * quarter_wave_nm(material, reference_nm))


def quarter_wave_nm(material: Material, wavelength_nm: float) -> float:
    return wavelength_nm / (4 * max(float(material.index(wavelength_nm).real), 1e-3))
