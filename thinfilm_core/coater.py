"""A coating machine, as the errors that it makes."""

from dataclasses import dataclass
from typing import NamedTuple

from thinfilm_core.errors import checked_number


class Source(NamedTuple):
    """One source of error."""

    kind: str
    noun: str
    unit: str
    most: float  # beyond this, a normal error would no longer describe a coater

    def amount(self, size: float) -> str:
        return f"{size:g}{self.unit if self.unit == '%' else f' {self.unit}'}"

    def checked(self, size: object) -> float:
        what = self.noun.replace(" thickness", "")
        unit = "per cent" if self.unit == "%" else self.unit
        return checked_number(f"The {what}", size, 0, self.most, unit)


SOURCES = {  # by their names in `CoaterErrors`
    "random_nm": Source("random", "random thickness error", "nm", 1000),
    "random_percent": Source("random", "random thickness error", "%", 50),
    "systematic_nm": Source("systematic", "systematic thickness error", "nm", 1000),
    "systematic_percent": Source("systematic", "systematic thickness error", "%", 50),
    "index_percent": Source("index", "index error", "%", 20),
}


@dataclass(frozen=True, kw_only=True)
class CoaterErrors:
    """Standard deviations of independent normal errors.

    Random errors are drawn for each layer. Systematic errors and the error of n are drawn once per
    run for each material, as a drifting calibration would cause them. The thickness errors are
    those of a layer that is cut by quartz; an optical cut has its `Monitor`'s instead.
    """

    random_nm: float = 0.0
    random_percent: float = 0.0
    systematic_nm: float = 0.0
    systematic_percent: float = 0.0
    index_percent: float = 0.0

    def __post_init__(self) -> None:
        for name, source in SOURCES.items():
            object.__setattr__(self, name, source.checked(getattr(self, name)))

    def __str__(self) -> str:
        """As in `random 1 nm, index 0.5%`."""
        sizes = ((source, getattr(self, name)) for name, source in SOURCES.items())
        return ", ".join(f"{own.kind} {own.amount(size)}" for own, size in sizes if size) or "none"


TYPICAL_ERRORS = CoaterErrors(random_nm=1.0, systematic_percent=1.0, index_percent=0.5)
LOWEST_INDEX_ERROR = -0.9  # relative; a drawn error is cut off here, so that n stays positive
