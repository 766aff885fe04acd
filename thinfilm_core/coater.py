"""A coating machine, as the errors that it makes."""

from dataclasses import dataclass
from typing import NamedTuple

from thinfilm_core.errors import checked_number


class Source(NamedTuple):
    """One source of error."""

    kind: str
    unit: str
    most: float  # beyond this, a normal error would no longer describe a coater

    @property
    def noun(self) -> str:
        return f"{self.kind} {'thickness ' * (self.kind != 'index')}error"

    def amount(self, size: float) -> str:
        return f"{size:g}{self.unit if self.unit == '%' else f' {self.unit}'}"


SOURCES = {  # by their names in `CoaterErrors`
    "random_nm": Source("random", "nm", 1000),
    "random_percent": Source("random", "%", 50),
    "systematic_nm": Source("systematic", "nm", 1000),
    "systematic_percent": Source("systematic", "%", 50),
    "index_percent": Source("index", "%", 20),
}


@dataclass(frozen=True, kw_only=True)
class CoaterErrors:
    """Standard deviations of independent normal errors.

    Random errors are drawn for each layer. Systematic errors and the error of n are drawn once per
    run for each material, as a drifting calibration would cause them.
    """

    random_nm: float = 0.0
    random_percent: float = 0.0
    systematic_nm: float = 0.0
    systematic_percent: float = 0.0
    index_percent: float = 0.0

    def __post_init__(self) -> None:
        for name, source in SOURCES.items():
            size = getattr(self, name)
            unit = "nm" if source.unit == "nm" else "per cent"
            size = checked_number(f"The {source.kind} error", size, 0, source.most, unit)
            object.__setattr__(self, name, size)

    def __str__(self) -> str:
        """As in `random 1 nm, index 0.5%`."""
        sizes = ((source, getattr(self, name)) for name, source in SOURCES.items())
        return ", ".join(f"{own.kind} {own.amount(size)}" for own, size in sizes if size) or "none"


TYPICAL_ERRORS = CoaterErrors(random_nm=1.0, systematic_percent=1.0, index_percent=0.5)
LOWEST_INDEX_ERROR = -0.9  # relative; a drawn error is cut off here, so that n stays positive
