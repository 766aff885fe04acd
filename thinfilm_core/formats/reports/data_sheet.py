"""The data sheet, for a customer: what the part does, and nothing of how it is made.

So it holds no film's name, no thickness and no count of layers, not even in its markup.
"""

from thinfilm_core import summary, wording
from thinfilm_core.analysis.back_face import back_face_warning
from thinfilm_core.analysis.colours import appearances
from thinfilm_core.charts.specification import view_chart
from thinfilm_core.charts.spectra import Curve
from thinfilm_core.formats.reports.page import render
from thinfilm_core.provenance import design_id
from thinfilm_core.result import Result
from thinfilm_core.view import View, view_in_documents


def part_name(name: str, result: Result) -> str:
    """The design's name, unless that is the automatic one, which tells its layers."""
    return (
        f"Coated {result.stack.substrate.name[:60]}" if wording.is_automatic(name, result) else name
    )


def data_sheet(result: Result, name: str, view: View | None = None) -> bytes:
    """`view` counts only for a design with no target: a verdict needs its own curves."""
    stack, problem, light = result.stack, result.problem, result.problem.light
    view = view_in_documents(result, view)
    aims_of_bands = result.has_target and problem.wanted.is_bands
    return render(
        "data_sheet.html",
        kind="Data sheet",
        name=part_name(name, result),
        id=design_id(stack),
        figures=summary.figures(result),
        conditions={
            "Substrate": stack.substrate.name,
            "Figures are for": wording.describe_faces(stack, light.wavelength_nm),
            "Wavelengths": ", ".join(band.label for band in light.bands) * aims_of_bands,
            "Light": wording.describe_conditions(problem) * result.has_target,
            "Incident medium": light.medium.name,
        },
        curves=view_chart(result, view, [Curve("Coated", stack, tells_count=False)]),
        rows=summary.listed_rows(result),
        colours=appearances(stack, problem),
        back_face=back_face_warning(result),
    )
