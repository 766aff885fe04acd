"""The choices, explained for someone who is not an optimisation specialist."""

import streamlit as st

from pages.widgets import navigation
from pages.widgets.form import WHEN_TO_USE
from thinfilm_core.wording import METHOD_NAMES

navigation.start("methods", "How it works")
choices = "\n".join(f"- **{METHOD_NAMES[method]}.** {line}" for method, line in WHEN_TO_USE.items())

st.container(width=760).markdown(
    f"""
Each boundary in a coating reflects a little light. With the right thicknesses those echoes add up
to a mirror, or cancel to an antireflection coating. No thickness suits every wavelength, so a
design is a compromise, and there are many to choose from: 30 million for six layers.

### Which method?

{choices}

The search changes a few layers at random, polishes the result and keeps what helps. The exact
method rules out whole families of designs at once, by showing that they would fall short even if
their echoes lined up perfectly. With ranges, it halves each layer's range again and again, until
every piece is shown to fall short.

MIQCP and MISOCP stand for mixed-integer quadratically constrained, and second-order cone, programs.
They hand the problem to a general solver: Gurobi if your licence admits the model, and otherwise
the free SCIP. First our own bound removes the layer options that cannot be in one of the best
designs; without that presolve a solver needs hours for six layers. They treat the films as
transparent, and can only raise reflectance.

### Specifications, and a free choice of layers

A specification is a table. A **requirement** passes or fails; an **aim** is approached as closely
as the requirements allow. With **Up to that many**, the search also inserts thin layers where they
help most (needle synthesis), and removes those that shrink away.

### Reading a result

- **Mean reflectance** is computed afresh from the final layers, at every nanometre of a band, or
  at just the wavelengths that you list.
- **Allowance used** is how near a row is to its limit. It passes up to 100%.
- **Upper** or **lower bound** is a value that no allowed design can better. It need not be
  reachable.
- **Proven best** means that the design meets the bound. It covers only the materials, layer count
  and thicknesses that you allowed. With listed thicknesses, finer steps may do a little better;
  **Prove it for any thickness** settles that, for up to six or seven layers.
- **Cannot be met** is a proof too, and covers the same. "Not met" alone only says that no design
  was found.
- **Best found** means that there is no proof. Beyond ten layers that is normal, or beyond seven
  with ranges. The design is usually much closer to the best than the bound suggests.

### The comparison curves

**KŞ** is Keçebaş and Şendur's rule of thumb: nine quarter-wave mirrors in a row, tuned from 2200
down to 450 nm. It is meant for the broad band and has at least 18 layers. The **quarter-wave**
stack is the fair comparison, with your layer count spread over your band.

### What is left out

Layers are taken as smooth and uniform. The substrate's back face counts only if you choose one
under Light. The Deposition page shows what the errors of the coater and its monitor do, and the
Fit page what they were in a real part. That simulation has not been compared with a real machine's
logs.

The MIQCP and the MISOCP relaxation are from Tuncer and Kocuk,
[arXiv:2601.14828](https://arxiv.org/abs/2601.14828).
""",
    anchors=False,
)
