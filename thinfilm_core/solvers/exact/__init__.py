"""Branch and bound. docs/methods.md ("exact") derives the bounds.

A design's *loss* is 1 - score. It is *ruled out* if its loss cannot be below a *threshold*. There
are two provers: `boxes/` for ranges of thicknesses, and one for a *grid* of listed ones. That one
cuts a design into an *outer stack* on the air side, one *middle layer*, and an *inner stack*.

    relaxation, bins    what the specification implies for R, which is all that the bounds see
    inner, tree         every inner stack, as a vector of *features* in a tree
    enumeration, outer  the outer stacks, each as a *query* to that tree
    matching            the pairs of an outer and an inner stack that the bound leaves
    scanning            for each such pair, the middle thicknesses that are left
    verifying           those designs, scored in full
    grid_prover         those steps, on a slice of the outer stacks
    provers             which of the two takes a problem
    parts, passes       the work of either, cut up for threads or a cluster
    proof, counts       which passes to run in the time allowed

On the grid, ρ is the inner stack's reflection coefficient inside the middle layer, e is that
layer's round-trip factor, and the design's reflection is r = (a + bρe) / (1 + cρe). An index is
cast to np.uint64 to spare numba's test for a negative one.

A constant marked *tuned* has no derivation. It decides time or memory, and never what is true.
"""
