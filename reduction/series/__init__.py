"""From many groups to yearly results, the chain method and star corrections.

`analysis.analyse` runs the parts in this order. Chapters and equations are those of Meinig & Jochmann (1976).

    source         the groups of one instrument, from an archive or a table
    residuals      each group less the IERS values of its date, and less the tide if that is asked for
    years          yearly means and errors (section 7.4), with the terms (63) from `seasonal`
    steps          nights from which a quantity stays higher or lower
    counts         Tables 2 and 3
    corrections    the star corrections of chapter 5: `star_offsets` within the groups, `chain` between them

`night_errors` gives the years and the chain their errors. `tables` and `figures` present the results. `neighbours` and
`star_errors` serve the check of a whole archive.
"""
