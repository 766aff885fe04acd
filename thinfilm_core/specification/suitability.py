"""Whether a row has a meaning in a light and on a part. What a row can tell alone, it checks."""

from collections.abc import Sequence

from thinfilm_core.errors import InputError
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.stack import Plate
from thinfilm_core.specification.colour import VISIBLE
from thinfilm_core.specification.conditions import incidence_of
from thinfilm_core.specification.light import LOSSLESS_MEDIUM_K, Light
from thinfilm_core.specification.quantities import PHASE, RETARDANCE
from thinfilm_core.specification.targets import Specification, Target


def check_light(target: Target, light: Light) -> None:
    form, (angles, polarization, _) = target.kind.form, incidence_of(target, light)
    if form in (PHASE, RETARDANCE) and light.converges:
        raise InputError(
            f"{target.quantity} has no single value in a cone of {light.cone_deg:.3g}°. Leave the "
            "cone out, and give the row a range of angles instead."
        )
    if form == PHASE and polarization == "unpolarized" and any(angles):
        raise InputError(
            f"At {angles[-1]:g}°, s and p light each have their own {target.quantity}. Give the "
            f"row one of them, or ask for their difference, {target.quantity[0]}.retardance."
        )


def check_part(wanted: Specification, materials: Sequence[Material], plate: Plate | None) -> None:
    """`materials` are the films and then the substrate."""
    if wanted.colour_rows:
        check_visible([*materials, *(layer.material for layer in (plate.back if plate else ()))])
    if plate and (plate.back or plate.both_faces):
        for row in wanted.targets:
            _check_phase_meets_one_coating(row)
    if wanted.has_back_rows and not plate:
        for band in {row.band for row in wanted.targets if row.side == "back"}:
            if (absorption := materials[-1].index(band.grid_nm).imag.max()) > LOSSLESS_MEDIUM_K:
                raise InputError(
                    f"The substrate {materials[-1].name} absorbs in {band.label} (k up to "
                    f"{absorption:.2g}), so light from the back cannot start inside it. Give the "
                    "plate's thickness, or light the row from the front."
                )


def check_visible(materials: Sequence[Material]) -> None:
    for material in materials:
        if not material.covers(*VISIBLE.range_nm):
            low, high = material.range_nm
            raise InputError(
                f"A colour needs n and k over {VISIBLE.label}, and {material.name} covers only "
                f"{low:g}-{high:g} nm. Choose data for it that cover the visible."
            )


def _check_phase_meets_one_coating(row: Target) -> None:
    if row.kind.is_of_phase and (row.kind.phase_of_t or row.side == "back"):
        raise InputError(
            f"{row.quantity}{' from the back' * (row.side == 'back')} is that of one coating, but "
            "this light also crosses the coating on the back. Leave the back bare, and ask each "
            "face for its own part."
        )
