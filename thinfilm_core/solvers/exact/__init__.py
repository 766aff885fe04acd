"""Branch and bound over thickness sets. docs/methods.md ("exact") derives the bounds.

A design is cut into an *outer stack* on the air side, one *middle layer*, and an *inner stack*.
Its *loss* is 1 - score. A design is *ruled out* if its loss cannot be below a *threshold*.

    relaxation, bins    what the specification implies for R, which is all that the bounds see
    inner, tree         every inner stack, as a vector of *features* in a tree
    enumeration, outer  the outer stacks, each as a *query* to that tree
    matching            the pairs of an outer and an inner stack that the bound leaves
    scanning            for each such pair, the middle thicknesses that are left
    verifying           those designs, scored in full
    grid_prover         those steps, on a slice of the outer stacks
    parts, passes       that work, cut up for threads or a cluster
    proof, counts       which passes to run in the time allowed

In the kernels, ρ is the inner stack's reflection coefficient inside the middle layer, e is that
layer's round-trip factor, and the design's reflection is r = (a + bρe) / (1 + cρe). An index is
cast to np.uint64 to spare numba's test for a negative one.

A constant marked *tuned* has no derivation. It decides time or memory, and never what is true.
"""
