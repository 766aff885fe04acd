"""Branch and bound over boxes of thicknesses. docs/methods.md ("Any thickness") derives the bound.

A *box* gives each layer a coating, and a thickness anywhere between two *ends*. A *corner* is a
design with every layer at one of its ends, and a *mix* is a weighted mean over the corners. Each
design in a box has a mix whose amplitudes are nearly its own, at all samples at once. So a box is
ruled out if no mix can beat the threshold.

    levels                  the goals' points, from a few bins up to the whole light
    optics, hinges, tables  the levels' samples and errors, as arrays for the kernels
    phases, states          the amplitudes at a box's corners
    margins, corners        how near "nearly" is, and what is mixed
    powers                  from that, lower bounds on R, T and A that are linear in the mix
    cuts                    such a bound on the loss or on a requirement, which is a *cut*
    game                    the mix that does best against the cuts, or the proof that none passes
    bounding                cuts and game in turn, until a box is ruled out or plainly cannot be
    cells, branching        the first boxes, and the halving of those that are not ruled out
    prover                  that work, as the parts of a pass

The kernels work in double precision, on a *block* of eight samples at a time. The shapes that are
stated leave out that last axis of lanes. Above the stack, a is the incoming wave and b the outgoing
one, so R = |b / a|². A *film* is one of the problem's palette; it has the admittance η, and the
phase δ = κd at the thickness d.
"""
