"""The simple kinds of specification, which are described and drawn in a simpler way."""

from thinfilm_core.specification.targets import Specification


def is_mean_of_bands(wanted: Specification) -> bool:
    """Whether the score is the mean of R in bands to reflect, and of 1 - R in the others."""
    return wanted.is_bands and wanted.merit == "mean"


def is_mirror(wanted: Specification) -> bool:
    return wanted.is_bands and all(row.value == 1 for row in wanted.targets)


def is_antireflection(wanted: Specification) -> bool:
    return wanted.is_bands and all(row.value == 0 for row in wanted.targets)
