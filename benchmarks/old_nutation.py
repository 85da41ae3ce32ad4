"""What Woolard's nutation, that of the almanacs from 1960 to 1983, leaves in the results of Potsdam's midnights.

    python benchmarks/old_nutation.py

His thirteen largest terms are held against ERFA's IAU 2000A. Only the difference at those terms' periods counts, since
the rest is the many small terms that are not written out here.
"""

import erfa
import numpy as np

from reduction.tube.instrument import potsdam

ARCSEC_PER_RAD = np.degrees(3600)
MJD_1960, MJD_1972, MJD_1975, MJD_1984 = 36934, 41317, 42413, 45700


def woolard_less_modern(mjd: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Compute the errors of the nutations in longitude and in obliquity, in arcseconds."""
    from_2000 = (mjd - erfa.DJM00) / erfa.DJC
    centuries = from_2000 + 1  # from 1900
    node = erfa.faom03(from_2000)
    moon = erfa.faf03(from_2000) + node
    sun = moon - erfa.fad03(from_2000)
    moon_anomaly = erfa.fal03(from_2000)
    sun_anomaly = erfa.falp03(from_2000)
    terms = [  # the argument, the sine's amplitude in longitude, the cosine's in obliquity
        (node, -17.2327 - 0.01737 * centuries, 9.2100 + 0.00091 * centuries),
        (2 * sun, -1.2729 - 0.00013 * centuries, 0.5522 - 0.00029 * centuries),
        (2 * node, 0.2088, -0.0904),
        (2 * moon, -0.2037, 0.0884),
        (sun_anomaly, 0.1261 - 0.00031 * centuries, 0),
        (moon_anomaly, 0.0675, 0),
        (2 * sun + sun_anomaly, -0.0497 + 0.00012 * centuries, 0.0216),
        (2 * moon - node, -0.0342, 0.0183),
        (2 * moon + moon_anomaly, -0.0261, 0.0113),
        (2 * sun - sun_anomaly, 0.0214, -0.0093),
        (2 * sun - 2 * moon + moon_anomaly, -0.0149, 0),
        (2 * sun - node, 0.0124, -0.0066),
        (2 * moon - moon_anomaly, 0.0114, -0.0050),
    ]
    longitude = sum(amplitude * np.sin(argument) for argument, amplitude, _ in terms)
    obliquity = sum(amplitude * np.cos(argument) for argument, _, amplitude in terms)
    errors = np.array([longitude, obliquity]) - np.array(erfa.nut06a(erfa.DJM0, mjd)) * ARCSEC_PER_RAD
    waves = np.array([wave(argument) for argument, _, _ in terms for wave in (np.sin, np.cos)]).T
    in_longitude, in_obliquity = (waves @ np.linalg.lstsq(waves, errors.T, rcond=None)[0]).T
    return in_longitude, in_obliquity


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def main() -> None:
    site = potsdam()
    mjd = np.arange(MJD_1960, MJD_1984) - site.lon_s / 86400
    longitude, obliquity = woolard_less_modern(mjd)
    ra = erfa.gmst06(erfa.DJM0, mjd, erfa.DJM0, mjd) + np.radians(site.lon_s / 240)
    tilt = erfa.obl06(erfa.DJM0, mjd)
    lat_arcsec = longitude * np.sin(tilt) * np.cos(ra) + obliquity * np.sin(ra)
    du_s = (longitude * np.sin(tilt) * np.sin(ra) - obliquity * np.cos(ra)) * np.tan(np.radians(site.lat_deg)) / 15
    equinox_s = longitude * np.cos(tilt) / 15  # in the places, and in the almanac's own S_0
    in_years = (mjd >= MJD_1972) & (mjd < MJD_1975)
    annual = 2 * abs(np.mean(lat_arcsec[in_years] * np.exp(2j * np.pi * mjd[in_years] / erfa.DJY)))
    print(f"latitude: {rms(lat_arcsec):.3f} arcsec rms; annual term of 1972 to 1974: {annual:.3f} arcsec")
    print(f"dU: {rms(du_s):.4f} s rms with the almanac's S_0, {rms(du_s + equinox_s):.4f} s without")


if __name__ == "__main__":
    main()
