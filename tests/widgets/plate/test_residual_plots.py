"""The plots blame the star that is at fault."""

from pytest import approx

from reduction.plates.assessment import assess
from tests.cases import Case, shifted, typed_plate
from widgets.plate.residual_plots import ResidualPlots


def test_a_misplaced_image_leaves_the_good_stars_in_place_and_its_own_at_the_edge(qtbot):
    def plotted_du(readings):
        assessment = assess(typed_plate("p", case.observation, readings))
        plots.show_plate(assessment, 1, tolerance_um=20)
        return {assessment.plate.stars()[dot.place - 1]: dot for dot in time_plot.dots}

    case = Case("half-second")
    qtbot.addWidget(plots := ResidualPlots())
    time_plot, bad_star = plots.plots[1], case.stars[3]
    sound = plotted_du([reading for reading in case.readings if reading.star != bad_star])
    sound_limit = time_plot.limit
    good = plotted_du(shifted(case.readings, bad_star, 3, dx=0.15, dy=0.13))
    bad = good.pop(bad_star)
    assert {star: dot.value for star, dot in good.items()} == approx(
        {s: dot.value for s, dot in sound.items()}, abs=0.1
    )
    assert {dot.tone for dot in good.values()} == {"accent"}
    assert bad.tone == "bad" and abs(bad.value) > time_plot.limit == sound_limit
    assert float(time_plot.label_of(bad).replace("−", "-")) == round(bad.value)
    plots.grab()
