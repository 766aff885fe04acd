"""Samples of light: plane waves, each with one wavelength, angle and polarisation."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.materials.material import Material

_LIGHT_NM_PER_FS = 299.792458


@dataclass(frozen=True, eq=False)
class Rays:
    """Each array has one entry per sample. `medium` lies in front of the coating.

    Light from the back starts inside the substrate, or in the air behind it if it is a plate. An
    angle is measured in the medium where its light starts.
    """

    wavelength_nm: Floats
    angle_deg: Floats
    is_p: NDArray[np.bool_]
    medium: Material
    from_back: NDArray[np.bool_] | None = None  # None if all come from the front

    @property
    def radians_per_fs(self) -> Floats:
        return 2 * np.pi * _LIGHT_NM_PER_FS / self.wavelength_nm

    def __len__(self) -> int:
        return len(self.wavelength_nm)

    def __getitem__(self, chosen: Ints) -> Self:
        return replace(
            self,
            wavelength_nm=self.wavelength_nm[chosen],
            angle_deg=self.angle_deg[chosen],
            is_p=self.is_p[chosen],
            from_back=None if self.from_back is None else self.from_back[chosen],
        )
