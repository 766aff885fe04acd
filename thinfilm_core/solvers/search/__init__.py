"""Anytime global search: chains of basin hopping, on an objective that is passed in.

docs/methods.md ("search") describes it. From the top:

    engine       the chains' rounds, and what they offer to the tracker; beside it,
                 `fresh_starts` and `free_count`
    objectives   what can be minimised; `specification_loss` is the general one, with its
                 `peak_guard`; and `nominal` chooses
    cavities/    the one for a narrow filter
    over_runs    the same over coating runs; then `run_draws`, `expected_loss`, `finisher`,
                 and with a monitoring plan `planned_runs`
    chains       one hop: a random change (moves, restructuring), a descent, and its acceptance
    refinement   the descent for any objective, by `newton` on the loss in merit/
    layer_choice its first stage if layers may come and go: `needles`, `needle_gains`, `removal`,
                 `preferences`, `structure`
    merit/       `evaluation` (read it first: it names the arrays), with `forms` and
                 `whole_part`; then `norms`, `quadratic`, `derivatives`, `loss`.
                 `thinning` and `layout` make their arrays.
                 Over coating runs: `runs`, `run_loss`, `run_derivatives`
    fast_path/   the descent for a mean of R
    reflection   the optics under both

In kernels, a design is `coatings` [layer], positions in the problem's palette, and `thickness`
[layer] in nm, air side first. `films` [layer] are positions among its distinct materials. Moves
are measured in radians of round-trip phase, so that they suit every material and wavelength. A
*block* is 16 samples or points, which one `Lanes` value holds; shapes leave that axis out.
The decorators are those of compiled.py. Under a kernel nothing may allocate, so each thread brings
its working memory. A constant with a purpose but no derivation was chosen by trial.
"""
