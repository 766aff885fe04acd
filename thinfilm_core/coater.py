"""A coating machine, as the errors that it makes."""

from dataclasses import dataclass

from thinfilm_core.errors import checked_number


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
        checked_number("The random error", self.random_nm, 0, 1000, "nm")
        checked_number("The systematic error", self.systematic_nm, 0, 1000, "nm")
        checked_number("The random error", self.random_percent, 0, 50, "per cent")
        checked_number("The systematic error", self.systematic_percent, 0, 50, "per cent")
        checked_number("The index error", self.index_percent, 0, 20, "per cent")


TYPICAL_ERRORS = CoaterErrors(random_nm=1.0, systematic_percent=1.0, index_percent=0.5)
