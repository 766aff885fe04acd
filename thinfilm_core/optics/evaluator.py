"""The one evaluator. Every reflectance that is shown or saved comes from here."""

from collections.abc import Sequence

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.rays import Rays
from thinfilm_core.optics.transfer import reflect_transmit
from thinfilm_core.optics.waves import indices, waves


class Evaluator:
    """What stacks of these materials do to these rays. The last material is the substrate.

    A stack is given by `rows`, each layer's position in `materials`, and its thicknesses.
    `n_errors` are relative changes to each material's n.
    """

    def __init__(
        self, materials: Sequence[Material], rays: Rays, n_errors: Floats | None = None
    ) -> None:
        self.materials, self.rays = materials, rays
        index = indices(materials, rays)
        if n_errors is not None:
            index = index + index.real * n_errors[:, None]
        self.waves = waves(index, rays)

    def powers(self, rows: Ints, thickness_nm: Floats) -> tuple[Floats, Floats]:
        """R and T at each sample."""
        return reflect_transmit(*self.waves, rows, np.ascontiguousarray(thickness_nm))
