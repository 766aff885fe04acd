"""The mixed-integer models of Tuncer and Kocuk (arXiv:2601.14828), and an exact convex one.

docs/methods.md ("The MIP models") derives them. In these modules:

sample  one wavelength, angle and polarisation
option  a coating and a thickness that one layer may have
state   a few numbers for each sample that sum up the layers so far; an option maps it linearly
box     lower and upper limits on each entry of a state
bound   an upper limit on the score

`driver` runs a solve. `model_size` chooses the samples, `transitions` gives the maps and boxes, and
`presolve` removes options. `chain` and `formulations` build a `model`, `scaling` scales it, and
`supervisor` runs `gurobi` or `scip` on it.
"""
