"""Formats that we know and cannot read, with the way to export from each."""

import re

from thinfilm_core.errors import InputError

# Its name, the endings of its files, how its content begins, and the remedy.
_FORMATS = (
    ("a PerkinElmer binary spectrum", "sp", rb"PEPE", "Export it as ASCII (.asc) or CSV."),
    ("a JASCO binary spectrum", "jws|jwb", rb"L~S ", "In Spectra Manager, export it as text."),
    (
        "an Agilent Cary binary file",
        "dsw|bsw",
        rb".Varian UV",
        "In WinUV, save it as a CSV spreadsheet.",
    ),
    (
        "a Bruker OPUS file",
        r"\d",
        rb"\n\n\xfe\xfe",
        "In OPUS, save it as a data point table (.dpt).",
    ),
    ("a Thermo OMNIC spectrum", "spa|spg", rb"Spectral Data File", "In OMNIC, save it as CSV."),
    ("a Shimadzu or GRAMS binary spectrum", "spc|vspd|ispd", None, "Save it as a text table."),
    ("an Ocean processed spectrum", "procspec", None, "Save it as tab-delimited text."),
    (
        "an Avantes binary spectrum",
        "(raw|trm|rfl|abs)8|roh|trm",
        rb"AVS8\d",
        "In AvaSoft, convert it to ASCII.",
    ),
    ("an Essential Macleod file", "dds|tfx|mtx", None, "Copy its table into a text file."),
    ("an OptiLayer file", "dsg|lm|sub", None, "Copy its table into a text file."),
    ("a TFCalc design", "tfd", None, "Print its layers to a text file."),
    (
        "a saved CODE V coating or lens",
        "mul|seq",
        None,
        "Choose the sequence file (.seq) that enters the coating with MDA, or copy its layers into "
        "a table.",
    ),
    ("an encrypted Zemax coating", "zec", None, "Ask its maker for the layers or a curve."),
    ("a binary Zemax glass catalogue", "bgf", None, "Choose the .agf file beside it."),
    ("a PDF", "pdf", rb"%PDF-", "Copy its table into a text file or a spreadsheet."),
    ("an old or encrypted Excel file", "xls", rb"\xd0\xcf\x11\xe0", "Save it as xlsx or CSV."),
)
ELLIPSOMETRY = re.compile(r"(?<![a-z])psi(?![a-z])|ψ|^\W*(cos\W*)?(delta|δ)\W*(deg\w*\W*)?$")
# Sentech heads each pair of psi and delta columns with its angle, twice.
_SENTECH_HEADER = re.compile(r"(?im)^; ?wavelength[ \t]+([0-9.,]++)[ \t]+\1(?![0-9])")
_WOOLLAM_HEADER = re.compile(r"(?im)^VASEmethod\[")


def refuse_foreign(data: bytes, file_name: str) -> None:
    """An ending counts only if the content is not text, since people rename files."""
    ending, head = file_name.rpartition(".")[2].lower(), data[:400]
    wide = head.startswith((b"\xff\xfe", b"\xfe\xff"))
    binary = not wide and bool(re.search(rb"[\x01-\x08\x0e-\x19]", head))
    binary &= not (head.startswith(b"PK") and ending == "xls")
    named = [form for form in _FORMATS if binary and re.fullmatch(form[1], ending)]
    for what, _, _, remedy in named or [
        f for f in _FORMATS if f[2] and re.match(f[2], head, re.DOTALL)
    ]:
        raise InputError(f"This is {what}, which cannot be read. {remedy}")


def refuse_by_ending(file_name: str) -> None:
    """For text in which nothing was recognised."""
    for what, endings, _, remedy in _FORMATS:
        if "." in file_name and re.fullmatch(endings, file_name.rpartition(".")[2].lower()):
            raise InputError(f"This seems to be {what}, in a layout that cannot be read. {remedy}")


def refuse_ellipsometer_file(text: str, wanted: str) -> None:
    """By an ellipsometer's own header."""
    if any(form.search(text[:5000]) for form in (_SENTECH_HEADER, _WOOLLAM_HEADER)):
        raise ellipsometry_error(wanted)


def ellipsometry_error(wanted: str) -> InputError:
    return InputError(
        f"The file holds ellipsometry (psi and delta, in degrees), not {wanted}. Fit it in the "
        "ellipsometer's program, and export n and k as a table, to use as a material."
    )
