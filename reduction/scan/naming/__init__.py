"""Which of the figures found on a scan is which star of the list.

A *figure* is the parallelogram of one star's four images. Start with `identification.name_figures`, which calls the
steps in this order:

    unnamed_figures.py  the input, and each figure's z_m and t_m
    evidence.py         what each figure says by itself, with priors.py
    candidates.py       the listed stars that cross the field that night
    exposure.py         the prior: which of those stars an observer would have put on one plate, with runs.py
    error_models.py     how far a figure may lie from its star's place, on each kind of plate and scanner
    matching.py         find the plate in the sky, by a beam search whose step is in beam.py
    weighing.py         the probability of every name for every figure, with pairings.py and likelihoods.py
    decisions.py        which names to give, and what to say of the rest; chance_fits.py may overrule a name

A number that is "chosen by judgement" has no measurement of its own behind it. Such numbers are tested only
together, by benchmarks/naming.py and benchmarks/strangers.py. Run those after changing one.
"""
