"""Choosing a monitoring plan: each layer's cut and wavelength, and the changes of chip.

Simulating every plan would be far too slow. So plans are proposed on a linear model, in which each
thickness error is a sum of independent *draws*, and the best few are then simulated in full.

Read `options` (the error of each possible cut), `risk` (what errors cost), `descent` (the best
cuts for given chips), `proposals` (which chips) and `planner`. `monitoring/__init__.py` defines
step, channel and leg, and docs/methods.md ("Choosing a plan") has the reasons.
"""
