"""Files of psi and delta, which are taken neither for a spectrum nor for n and k."""

import re

from thinfilm_core.errors import InputError

ELLIPSOMETRY = re.compile(r"(?<![a-z])psi(?![a-z])|ψ|^\W*(cos\W*)?(delta|δ)\W*(deg\w*\W*)?$")
# Sentech heads each pair of psi and delta columns with its angle, twice.
_SENTECH_HEADER = re.compile(r"(?im)^; ?wavelength[ \t]+([0-9.,]++)[ \t]+\1(?![0-9])")
_WOOLLAM_HEADER = re.compile(r"(?im)^VASEmethod\[")


def refuse_ellipsometer_file(text: str, wanted: str) -> None:
    """By an ellipsometer's own header."""
    if any(form.search(text[:5000]) for form in (_SENTECH_HEADER, _WOOLLAM_HEADER)):
        raise ellipsometry_error(wanted)


def ellipsometry_error(wanted: str) -> InputError:
    return InputError(
        f"The file holds ellipsometry (psi and delta, in degrees), not {wanted}. Fit it in the "
        "ellipsometer's program, and export n and k as a table, to use as a material."
    )
