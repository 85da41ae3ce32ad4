"""Time a simulated series of growing length: the analysis, and the longest pause of the window that shows it.

Run with QT_QPA_PLATFORM=offscreen where there is no screen.
"""

import time
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from app.session.jobs import Jobs
from reduction.paper.results import GroupResult, StarResult
from reduction.series.analysis import Analysis, analyse, with_chain
from reduction.series.source import Source
from reduction.sky import earth
from reduction.sky.programme import bundled_stars, night_groups
from reduction.tube.instrument import potsdam
from widgets.series import SeriesView


def simulated_groups(count: int) -> list[GroupResult]:
    """Simulate results with the paper's scatter, three on every night from 1972 on."""
    random = np.random.default_rng(0)
    instrument = potsdam()
    groups = []
    for i in range(count):
        days, place_in_night = divmod(i, 3)
        night = date(1972, 1, 1) + timedelta(days)
        number = night_groups(night)[place_in_night]
        mjd = earth.mjd_of(night) + 0.85 + 0.04 * place_in_night
        iers = earth.orientation(mjd)
        names = [star.name for star in bundled_stars().expected(number)]
        lat = instrument.lat_deg + random.normal(iers.lat_shift_arcsec(instrument), 0.17, len(names)) / 3600
        du = random.normal(iers.ut0_utc_s(instrument), 0.018, len(names))
        stars = tuple(
            StarResult(name, lat_deg=phi, du_s=u, in_time=True, in_lat=True)
            for name, phi, u in zip(names, lat.tolist(), du.tolist(), strict=True)
        )
        groups.append(GroupResult(mjd=mjd, group=number, lat_deg=float(lat.mean()), du_s=float(du.mean()), stars=stars))
    return groups


def worked_through(groups: list[GroupResult]) -> Analysis:
    """Analyse the series without the chain's corrections and with them, as the window has it."""
    return with_chain(analyse(Source("Simulated", potsdam(), tuple(groups), simulated=True)))


def pauses_s(groups: list[GroupResult]) -> list[float]:
    """Measure the times between the ticks of a 5 ms timer, from handing the groups over until they are painted."""
    view = SeriesView()
    loop = QEventLoop()
    timer = QTimer(interval=5)
    view.resize(1350, 640)
    view.show()
    QApplication.processEvents()
    ticks = [time.perf_counter()]
    timer.timeout.connect(lambda: ticks.append(time.perf_counter()))
    timer.start()
    view.ready.connect(loop.quit)
    jobs = Jobs(view)
    jobs.start("series", "", lambda _: [worked_through(groups)], view.show_series)
    loop.exec()
    QApplication.processEvents()
    ticks.append(time.perf_counter())
    view.close()
    return [after - before for before, after in pairwise(ticks)]


def main() -> None:
    """Print a table of the times."""
    application = QApplication([])
    worked_through(simulated_groups(30))  # loads the IERS tables
    print("groups  analysis_s  until_shown_s  longest_pause_s")
    for count in (350, 3500, 35000):
        groups = simulated_groups(count)
        start = time.perf_counter()
        worked_through(groups)
        took = time.perf_counter() - start
        pauses = pauses_s(groups)
        print(f"{count:6}  {took:10.3f}  {sum(pauses):13.3f}  {max(pauses):15.3f}")
    application.quit()


if __name__ == "__main__":
    main()
