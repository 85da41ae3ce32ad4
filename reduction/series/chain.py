"""The second step of chapter 5: the chain method. The paper names it, and leaves the formulas to its reference [4].

Two neighbouring groups of one night should give the same result once the IERS values are removed. So with G groups:

    link             L_g = the mean of (group g + 1 less group g) over the n_g nights that have both
    closing error    w = Σ L_g, which should be zero
    offsets          o_(g+1) = o_g + L_g − w/G, and Σ o_g = 0, since no star can tell the station's own error

What the groups of a night have in common drops out of their differences. Two things still tie a night's differences
together: the group that two of them share, with its error σ, and a drift in the course of that night. `night_errors`
finds both from the scatter of the nights about their links, and gives the links' covariance. Each result is linear in
the links, and its error is propagated from that.

A missing link breaks the chain into pieces, with no closing error. A change within the night that varies with the
season cannot be told from errors of the groups' places.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from reduction.series.night_errors import NightFit, fit_by_night
from reduction.series.nights import Nights
from reduction.series.quantities import Estimate
from reduction.tube.readings import Array

# A drift counts only where the nights show it so clearly. The closing error is so sensitive to it that in a short chain
# a drift found by chance would make the errors a tenth too large. Chosen by judgement.
_DRIFT_SIGMAS = 2.0


@dataclass(frozen=True)
class Chain:
    """The chain of one quantity. The keys are the groups' numbers, from 1 to `ring`.

    In a broken chain the offsets sum to zero within each piece, and nothing is known of one piece against another.
    """

    ring: int
    nights: dict[int, int]  # n_g
    links: dict[int, Estimate]
    closing: Estimate | None  # None if the chain is broken
    pieces: tuple[tuple[int, ...], ...]
    offsets: dict[int, Estimate]  # a group with neither of its links has none
    one_group: float | None  # σ; None if no link was observed twice
    covariance: Array = field(compare=False)  # of the offsets of all groups, with zeros where nothing is known

    @property
    def missing(self) -> list[int]:
        """The groups that were never observed in one night with the next."""
        return [group for group in range(1, self.ring + 1) if group not in self.links]


@dataclass(frozen=True)
class _Links:
    """Here and below, index i stands for group i + 1, and for the link from it to the next."""

    n_nights: np.ndarray
    fit: NightFit  # of the links that were observed

    def combination(self, weights: Array) -> Estimate:
        """Form a weighted sum of the links, with its mean error."""
        of_observed = weights[self.n_nights > 0]
        return Estimate(float(of_observed @ self.fit.solution), self.fit.err(of_observed))

    def covariance(self, weights: Array) -> Array:
        """Find the covariance of several weighted sums, one in each row; zero if it is not known."""
        if self.fit.covariance is None:
            return np.zeros((len(weights), len(weights)))
        of_observed = weights[:, self.n_nights > 0]
        return of_observed @ self.fit.covariance @ of_observed.T


def chain(nights: Nights, results: Array, ring: int) -> Chain:
    """Chain the groups of a series. `results` has each row's result less the IERS value, or NaN."""
    links = _measure_links(nights, results, ring)
    closed = bool(links.n_nights.all())
    pieces = [list(range(ring))] if closed else _linked_pieces(links.n_nights)
    weights = _offset_weights(pieces, ring, closed)
    one_link = np.eye(ring)
    return Chain(
        ring=ring,
        nights={i + 1: int(links.n_nights[i]) for i in range(ring)},
        links={i + 1: links.combination(one_link[i]) for i in range(ring) if links.n_nights[i]},
        closing=links.combination(np.ones(ring)) if closed else None,
        pieces=tuple(tuple(i + 1 for i in piece) for piece in pieces),
        offsets={i + 1: links.combination(weights[i]) for piece in pieces for i in piece},
        one_group=links.fit.one_group,
        covariance=links.covariance(weights),
    )


def _measure_links(nights: Nights, results: Array, ring: int) -> _Links:
    differences: dict[tuple[int, int], float] = {}  # by the evening and the link
    by_row = results.tolist()
    for evening, night in nights.items():
        tonight = _results_of_night(night, by_row, ring)
        for i, result in tonight.items():
            following = tonight.get((i + 1) % ring)
            if following is not None:
                differences[evening, i] = following - result

    row_of = {key: row for row, key in enumerate(differences)}
    next_rows = [(row, row_of.get((evening, (i + 1) % ring))) for (evening, i), row in row_of.items()]
    chained_rows = np.array([pair for pair in next_rows if pair[1] is not None], dtype=np.intp).reshape(-1, 2)
    evenings, links = np.array(list(differences), dtype=np.intp).reshape(-1, 2).T
    n_nights = np.bincount(links, minlength=ring)
    design = np.eye(ring)[links][:, n_nights > 0]
    values = np.array(list(differences.values()))
    fit = fit_by_night(design, values, evenings.astype(float), chained_rows=chained_rows, least_sigmas=_DRIFT_SIGMAS)
    return _Links(n_nights, fit)


def _results_of_night(night: dict[int, list[int]], by_row: list[float], ring: int) -> dict[int, float]:
    """Give the result of each group of the ring. Two plates of one group count as their mean."""
    results = {}
    for group, rows in night.items():
        plates = [by_row[row] for row in rows if not math.isnan(by_row[row])]
        if plates and 1 <= group <= ring:
            results[group - 1] = sum(plates) / len(plates)
    return results


def _linked_pieces(n_nights: np.ndarray) -> list[list[int]]:
    """Find the runs of groups that are joined by links. At least one link must be missing."""
    ring = len(n_nights)
    pieces = []
    for first in range(ring):
        if n_nights[first] and not n_nights[first - 1]:
            piece = [first]
            while n_nights[piece[-1]]:
                piece.append((piece[-1] + 1) % ring)
            pieces.append(piece)
    return pieces


def _offset_weights(pieces: list[list[int]], ring: int, closed: bool) -> Array:
    """Build the matrix [group, link] that turns the links into the groups' offsets."""
    to_next = np.eye(ring)  # o_(g+1) − o_g
    if closed:
        to_next -= 1 / ring  # each link's share of the closing error
    weights = np.zeros((ring, ring))
    for piece in pieces:
        from_first = np.vstack([np.zeros(ring), np.cumsum(to_next[piece[:-1]], axis=0)])
        weights[piece] = from_first - from_first.mean(axis=0)
    return weights
