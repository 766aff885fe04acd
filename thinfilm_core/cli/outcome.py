"""How a design came out, as the commands print it: for JSON, and as lines."""

from typing import Any

from thinfilm_core import summary, wording
from thinfilm_core.analysis.back_face import back_face_warning
from thinfilm_core.result import Result


def outcome_data(result: Result) -> dict[str, Any]:
    spectra, judged = result.spectra, result.assessment
    bands = [
        {
            "wavelengths": band.text,
            "goal": band.goal,
            "weight": band.weight,
            "mean_reflectance": mean,
        }
        for band, mean in zip(spectra.light.bands, spectra.band_means, strict=True)
    ]
    rows = [
        {
            "row": row,
            "quantity": found.target.quantity,
            "wavelengths": found.target.band.text,
            "goal": found.target.goal,
            "value": found.target.value,
            **{
                key: getattr(found, key)
                for key in ("achieved", "at_nm", "at_deg", "mean", "use", "met")
            },
        }
        for row, found in enumerate(judged.findings, 1)
    ]
    return {
        "angles_deg": spectra.light.angles_deg,
        "polarization": spectra.light.polarization,
        "mean_reflectance": result.mean_reflectance,
        "score": result.score,
        "bands": bands,
        **{key: getattr(judged, key) for key in ("merit", "meets_spec", "worst_use")},
        "requirements": [row for row in rows if row["goal"] != "aim"],
        "aims": [row for row in rows if row["goal"] == "aim"],
    }


def outcome_lines(result: Result) -> list[str]:
    first, *rest = summary.sentences(result)
    bands = wording.band_remarks(result)
    back_face = filter(None, [back_face_warning(result)])
    return [f"{first} ({wording.describe_goals(result.problem)})", *rest, *bands, *back_face]
