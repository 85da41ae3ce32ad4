"""The limits that docs/scanning.md states for the naming."""

from tests.reduction.scan.naming.test_identification import T, Z, named


def test_a_latitude_that_is_6_arcseconds_off_gets_a_warning():
    assert [len(named(Z, T, lat_offset_arcsec=arcsec).warnings) for arcsec in (5.5, -5.5, 6.5, -6.5)] == [0, 0, 1, 1]


def test_as_a_rival_fits_better_a_name_is_first_warned_of_and_then_left_out():
    def outcome(rival_arcsec):
        naming = named(Z, T, [*zip(Z, T, strict=True), (Z[1] + rival_arcsec, T[1])])
        if len(naming.names) < len(Z):
            return "left out"
        return "warned of" if any("S6" in flag.text for flag in naming.warnings) else "named"

    # These exact figures count as good as the paper's plates. With an error of 0.2″ in z_m, the right name is
    # about 67%, 92%, 99.2% and 99.9% sure.
    assert [outcome(arcsec) for arcsec in (0.24, 0.44, 0.62, 0.9)] == ["left out", "warned of", "warned of", "named"]
