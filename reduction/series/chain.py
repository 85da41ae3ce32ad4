"""The second step of chapter 5: the chain method. The paper names it, and leaves the formulas to its reference [4].

Two neighbouring groups of one night should give the same result once the IERS values are removed. So with G groups:

    link             L_g = the mean of (group g + 1 less group g) over the n_g nights that have both
    closing error    w = Σ L_g, which should be zero
    offsets          o_(g+1) = o_g + L_g − w/G, and Σ o_g = 0, since no star can tell the station's own error

Let σ be the error of one group, found from the scatter of the nights about their links. Then

    var L_g = 2σ²/n_g        cov(L_(g−1), L_g) = −σ² c_g / (n_(g−1) n_g)

where c_g nights have all three groups, and so use group g in both links. Each result is linear in the links, and its
error is propagated from that covariance.

A missing link breaks the chain into pieces, with no closing error. A change within the night that varies with the
season cannot be told from errors of the groups' places.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from reduction.series.nights import Nights
from reduction.series.quantities import Estimate
from reduction.tube.readings import Array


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

    values: Array  # L_g, and zero for a missing link
    n_nights: np.ndarray
    cofactors: Array  # their covariance, over σ²
    one_group: float | None

    def combination(self, weights: Array) -> Estimate:
        """Form a weighted sum of the links, with its mean error."""
        value = float(weights @ self.values)
        if self.one_group is None:
            return Estimate(value, None)
        cofactor = max(float(weights @ self.cofactors @ weights), 0.0)
        return Estimate(value, self.one_group * math.sqrt(cofactor))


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
        one_group=links.one_group,
        covariance=(links.one_group or 0.0) ** 2 * weights @ links.cofactors @ weights.T,
    )


def _measure_links(nights: Nights, results: Array, ring: int) -> _Links:
    differences: list[list[float]] = [[] for _ in range(ring)]
    n_shared = np.zeros(ring)  # c_g
    by_row = results.tolist()
    for night in nights.values():
        tonight = _results_of_night(night, by_row, ring)
        for i, result in tonight.items():
            following = tonight.get((i + 1) % ring)
            if following is None:
                continue
            differences[i].append(following - result)
            if (i - 1) % ring in tonight:
                n_shared[i] += 1

    n_nights = np.array([len(of_link) for of_link in differences])
    values = np.array([np.mean(of_link) if of_link else 0.0 for of_link in differences])
    return _Links(values, n_nights, _link_cofactors(n_nights, n_shared), _error_of_one_group(differences, values))


def _results_of_night(night: dict[int, list[int]], by_row: list[float], ring: int) -> dict[int, float]:
    """Give the result of each group of the ring. Two plates of one group count as their mean."""
    results = {}
    for group, rows in night.items():
        plates = [by_row[row] for row in rows if not math.isnan(by_row[row])]
        if plates and 1 <= group <= ring:
            results[group - 1] = sum(plates) / len(plates)
    return results


def _error_of_one_group(differences: list[list[float]], links: Array) -> float | None:
    """Find σ = √(Σv² / (2 Σ(n_g − 1))), where v is a night's difference less its link."""
    freedom = sum(len(of_link) - 1 for of_link in differences if of_link)
    if not freedom:
        return None
    residuals = [np.array(of_link) - link for of_link, link in zip(differences, links, strict=True)]
    squares = sum(float(np.sum(v**2)) for v in residuals)
    return math.sqrt(squares / (2 * freedom))


def _link_cofactors(n_nights: np.ndarray, n_shared: Array) -> Array:
    with_previous = np.roll(np.diag(n_shared), -1, axis=1)  # c_g at [i, i − 1]
    of_sums = np.diag(2.0 * n_nights) - with_previous - with_previous.T
    return of_sums / np.maximum(np.outer(n_nights, n_nights), 1)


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
