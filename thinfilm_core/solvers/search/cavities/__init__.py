"""Narrow bandpass filters, built as coupled Fabry-Perot cavities.

A random change to such a filter detunes a cavity and shuts the passband, and no descent finds the
way back. So these designs are built from the specification, and changed only in ways that keep
every cavity in tune. docs/methods.md ("Narrow filters") has the derivation. In reading order:

    passband    whether a specification is that of a narrow filter, and its figures
    materials   the two coatings that the filter is made of
    synthesis   a filter in whole quarter waves, from the Chebyshev prototype
    moves       changes that keep it in tune
    annealing   the search among such filters
    assembly    from a filter to a design that the problem allows
    zones       the points on which it is judged
    objective   how the search uses all this

A layer of an even number of quarter waves is a *spacer*. The odd ones between two spacers are a
*mirror*. A *cavity* is a spacer with its share of the mirror on each side.
"""
