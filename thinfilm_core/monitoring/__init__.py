"""Coating runs as the machine makes them: what its monitor sees, and where it cuts each layer.

Everything here runs in the order of deposition. A *step* is the making of one layer, and step 0
lies on the substrate. The *signal* is the witness chip's T, or on a metal its R, at normal
incidence. A *channel* is one wavelength that the monitor is set to, and its *nodes* are the few
wavelengths that stand for what its slit passes. Between two *turning points*, a maximum and a
minimum, lies a *leg*, along which the signal only rises or only falls.

Read `chip` (the signal), `cuts` (where a layer ends) and `deposition` (whole runs): those are
kernels, as is `landmarks`, which finds what a run sheet states. `setup`, `expected` and `programme`
prepare their arrays, and `runs` draws the errors. The decorator `@step` is that of compiled.py, and
has nothing to do with a layer. See docs/methods.md ("Optical monitoring").
"""
