"""The results of a reduction. None means: cannot be computed from what was given."""

from dataclasses import dataclass, replace

Pair = tuple[float, float]


@dataclass(frozen=True)
class StarResult:
    """One star. `theta_rad` and `a_x_mm_per_s` are its own; z_m and t_m rest on the group's.

    `in_time` and `in_lat` say whether it entered the group's means. `residuals_um` holds measured minus adjusted
    (x, y) of images 1 to 4, in the axes of the aligned plate; only the rigorous method has them.
    """

    star: str
    theta_rad: float | None = None
    a_x_mm_per_s: float | None = None
    z_m_arcsec: float | None = None
    t_m_s: float | None = None
    lat_deg: float | None = None
    du_s: float | None = None
    in_time: bool = False
    in_lat: bool = False
    residuals_um: tuple[Pair | None, ...] = ()


@dataclass(frozen=True)
class GroupResult:
    """One group by one method. `*_err*` is the mean error of the mean, `*_one*` that of one star's value.

    `y_scale` and `skew_rad` are the distortion that an affine adjustment removed. With `scale_from_pattern` the
    picture's own scale is unknown, so a_x and c are not measured, and are None here and in the stars.
    """

    method: str = ""
    mjd: float | None = None
    group: int | None = None
    n_time: int | None = 0
    du_s: float | None = None
    du_err_s: float | None = None
    du_one_s: float | None = None
    n_lat: int | None = 0
    lat_deg: float | None = None
    lat_err_arcsec: float | None = None
    lat_one_arcsec: float | None = None
    theta_rad: float | None = None
    theta_err_rad: float | None = None
    theta_one_rad: float | None = None
    a_x_mm_per_s: float | None = None
    a_x_err_mm_per_s: float | None = None
    a_x_one_mm_per_s: float | None = None
    c_mm: float | None = None
    y_scale: float | None = None
    skew_rad: float | None = None
    stars: tuple[StarResult, ...] = ()
    scale_from_pattern: bool = False

    def star(self, name: str) -> StarResult | None:
        """The result of one star, or None."""
        return next((s for s in self.stars if s.star == name), None)

    def without_scale(self) -> "GroupResult":
        """Copy the result as that of a picture whose scale came from the pattern."""
        return replace(
            self,
            a_x_mm_per_s=None,
            a_x_err_mm_per_s=None,
            a_x_one_mm_per_s=None,
            c_mm=None,
            stars=tuple(replace(star, a_x_mm_per_s=None) for star in self.stars),
            scale_from_pattern=True,
        )
