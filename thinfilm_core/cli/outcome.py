"""How a design came out, as the commands print it: for JSON, and as lines."""

from typing import Any

from thinfilm_core import summary, wording
from thinfilm_core.analysis.back_face import back_face_warning
from thinfilm_core.analysis.colours import appearances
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
            "source": found.target.source and found.target.source.name,
            "side": found.target.side,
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
        "colours": _colour_data(result),
    }


def _colour_data(result: Result) -> list[dict[str, Any]]:
    return [
        {
            "quantity": seen.power,
            "source": seen.source.name,
            "side": light.side,
            "angle_deg": light.angles_deg[0],
            "polarization": light.polarization,
            "xy": colour.xy,
            **colour._asdict(),
        }
        for seen in appearances(result.stack, result.problem)
        for light, colour in zip(seen.lights, seen.colours, strict=True)
    ]


def outcome_lines(result: Result) -> list[str]:
    first, *rest = summary.sentences(result)
    bands = wording.band_remarks(result)
    colours = [
        f"{seen.name}, {angle}: {'; '.join(figures)}"
        for seen in appearances(result.stack, result.problem)
        for angle, _, figures in seen.described()
    ]
    back_face = filter(None, [back_face_warning(result)])
    return [
        f"{first} ({wording.describe_goals(result.problem)})",
        *rest,
        *bands,
        *colours,
        *back_face,
    ]
