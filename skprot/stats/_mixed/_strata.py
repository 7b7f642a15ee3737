"""A linear model with several random effects, whose sizes differ from feature to feature.

The effects are fitted by generalised least squares, with shares of the variance that all features
have in common. Their error is each feature's own. As in the analysis of a split plot, the residuals
fall into a stratum for each random effect and one for the runs, and the error comes from the strata
whose noise the tested terms carry.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skprot.stats._linear_model import ALIASED, LinearFit, solve_terms
from skprot.stats._mixed._few_df import df_of_sum
from skprot.stats._moments import ROUNDING, below_maximum, divide, indicators

_CELLS_AT_ONCE = 2**20
# The random effects' columns are at most of length 1, so this needs no scale.
_NOTHING_LEFT = 1e-8
_SMALLEST_SHARE = 1e-3
_ROUNDS = 6


class Strata(NamedTuple):
    """An analysis of variance. Strata and sources of noise are the random effects, then the runs.

    Features are on the last axis. A mix says how much of a variance comes from each source.
    """

    pooled: LinearFit  # With all strata as the error.
    squares: np.ndarray  # (n_strata, n_features)
    df: np.ndarray  # (n_strata, n_features)
    mix: np.ndarray  # (n_strata, n_sources, n_features)
    tested_mix: np.ndarray  # (n_sources, n_features)


@dataclass(frozen=True)
class StratifiedModel:
    """Fixed terms and random effects.

    Attributes
    ----------
    adjusted, tested : ndarray of shape (n_samples, n_terms)
        Without the constant.
    random : list of ndarray of shape (n_samples,)
        Codes from 0. An effect comes before those that are nested in it.
    """

    adjusted: np.ndarray
    tested: np.ndarray
    random: list[np.ndarray]

    def fit(self, X: np.ndarray, shares: np.ndarray) -> tuple[LinearFit, LinearFit]:
        """Fit the tested terms: with the residuals that show their error, and with all of them."""
        strata = self.decompose(X, shares)
        weights, unseen = _match_strata(strata)
        variance = (weights * divide(strata.squares, strata.df, 0.0)).sum(axis=0)
        df = df_of_sum(weights, strata.df)
        # Noise that no residual shows is taken to be as large as all other noise together.
        inflation = 1 + np.maximum((1 - shares) / shares - 1, 0)[:-1] @ unseen[:-1]
        own = strata.pooled._replace(
            class_squares=strata.pooled.class_squares / inflation,
            unscaled_variance=strata.pooled.unscaled_variance * inflation,
            residual_squares=variance * df,
            residual_df=df,
        )
        return own, strata.pooled

    def common_shares(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Estimate each source's share of the variance, with every feature on its own scale.

        Also tells which sources the tested terms carry, though no residual shows them.
        """
        shares = np.full(len(self.random) + 1, 1 / (len(self.random) + 1))
        for _ in range(_ROUNDS):
            strata = self.decompose(X, shares)
            variance = divide(strata.pooled.residual_squares, strata.pooled.residual_df, 0.0)
            found = divide(strata.squares, variance, 0.0).sum(axis=1)
            expected = np.einsum("skp,sp->sk", strata.mix, strata.df * (variance > 0))
            shown = np.diag(expected) > 0
            found -= expected[:, ~shown].sum(axis=1)
            shares[shown] *= np.linalg.solve(expected[shown][:, shown], found[shown])
            shares = np.maximum(shares, _SMALLEST_SHARE * shares.max())
            unseen = ~shown & (_match_strata(strata)[1] > 1e-6).any(axis=1)
            unseen[-1] = False
            shares[unseen] = shares[~unseen].sum()
            shares /= shares.sum()
        return shares, unseen

    def decompose(self, X: np.ndarray, shares: np.ndarray) -> Strata:
        """Split each feature's sum of squares, given each source's share of the variance."""
        fixed = np.column_stack([self.adjusted, np.ones(len(X)), self.tested])
        levels = [indicators(codes).T for codes in self.random]
        source = np.repeat(np.arange(len(levels)), [part.shape[1] for part in levels])
        random = np.hstack(levels) * np.sqrt(shares[source] / shares[-1])
        # Features that lack the same samples share most of the work, so they are taken together.
        order = np.lexsort(np.packbits(np.isnan(X), axis=0))
        width = fixed.shape[1] + len(source)
        step = max(_CELLS_AT_ONCE // (width * max(width, len(X))), 1)
        parts = [
            _decompose(X[:, columns], fixed, self.tested.shape[1], random, source, shares[-1])
            for columns in np.split(order, range(step, len(order), step))
        ]
        place = np.argsort(order)
        fields = [np.concatenate(field, axis=-1)[..., place] for field in zip(*parts, strict=True)]
        n_pooled = len(LinearFit._fields)
        return Strata(LinearFit(*fields[:n_pooled]), *fields[n_pooled:])


def _decompose(
    X: np.ndarray,
    fixed: np.ndarray,
    n_tested: int,
    random: np.ndarray,
    source: np.ndarray,
    run_share: float,
) -> tuple[np.ndarray, ...]:
    """Give the fields of ``Strata``, with those of its fit laid out first."""
    values, observed, _ = below_maximum(X)
    is_new = np.append(True, (observed[:, 1:] != observed[:, :-1]).any(axis=0))
    patterns, pattern = observed.T[is_new], np.cumsum(is_new) - 1
    gram, products, total = _generalised_products(values, patterns, pattern, fixed, random)
    f, count = fixed.shape[1], observed.sum(axis=0)
    raw = np.vstack([(fixed**2).T @ observed, (values**2).sum(axis=0)])

    small = np.empty((f + 1, f + 1, len(total)))
    small[:f, :f], small[f, f] = gram[pattern, :f, :f].transpose(1, 2, 0), total
    small[:f, f] = small[f, :f] = products[:, :f].T
    pooled = solve_terms(small / run_share, raw / run_share, f - n_tested, count)

    least = np.full(gram.shape[:2], _NOTHING_LEFT)
    least[:, :f] = ALIASED * raw[:f, is_new].T
    factor, coordinates = _orthogonalise(gram, products, pattern, least)
    # Each column adds one direction, of unit variance. The tested terms' come first here.
    members = indicators(np.append(np.zeros(n_tested, dtype=int), source + 1))
    added = slice(f - n_tested, None)
    df = (np.einsum("uii->ui", factor)[:, added] > 0) @ members.T
    loads = members @ (indicators(source) @ factor[:, f:, added] ** 2).transpose(0, 2, 1)
    mix = divide(loads, df[..., None], 0.0)[pattern].transpose(1, 2, 0)
    df, squares = df[pattern].T[1:], members[1:] @ coordinates[:, added].T ** 2 / run_share

    df = np.vstack([df, pooled.residual_df - df.sum(axis=0)])
    squares = np.vstack([squares, pooled.residual_squares - squares.sum(axis=0)])
    squares = np.where((df > 0) & (squares > ROUNDING * raw[-1] / run_share), squares, 0.0)
    mix = np.concatenate([mix, np.zeros_like(mix[:1])])
    mix = np.concatenate([mix, 1 - mix.sum(axis=1, keepdims=True)], axis=1)
    return *pooled, squares, df, mix[1:], mix[0]


def _generalised_products(
    values: np.ndarray,
    patterns: np.ndarray,
    pattern: np.ndarray,
    fixed: np.ndarray,
    random: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Multiply through the inverse covariance, by Woodbury's identity.

    Gives the products of the fixed and random columns with each other, for each pattern of observed
    samples; with each feature; and of each feature with itself.
    """
    f, columns = fixed.shape[1], np.hstack([fixed, random])
    gram, products = (columns.T * patterns[:, None]) @ columns, values.T @ columns
    identity = np.eye(random.shape[1])
    inverse = np.linalg.inv(gram[:, f:, f:] + identity)
    across = inverse @ gram[:, f:, :f]
    gram[:, :f, :f] -= gram[:, :f, f:] @ across
    gram[:, f:, :f], gram[:, :f, f:] = across, across.transpose(0, 2, 1)
    gram[:, f:, f:] = identity - inverse

    sums = products[:, None, f:]
    effects = (sums @ inverse[pattern])[:, 0]
    total = (values**2).sum(axis=0) - (sums[:, 0] * effects).sum(axis=1)
    return gram, np.hstack([products[:, :f] - (sums @ across[pattern])[:, 0], effects]), total


def _orthogonalise(
    gram: np.ndarray, products: np.ndarray, pattern: np.ndarray, least: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Give Cholesky's factor, and each feature's coordinates; both are 0 for an aliased column."""
    factor, coordinates = np.zeros_like(gram), np.zeros_like(products)
    for j in range(gram.shape[1]):
        row = factor[:, j, :j]
        left = gram[:, j:, j] - (factor[:, j:, :j] @ row[..., None])[..., 0]
        scale = np.sqrt(divide(1, left[:, 0] * (left[:, 0] > least[:, j]), 0.0))
        factor[:, j:, j] = left * scale[:, None]
        explained = np.einsum("pi,pi->p", row[pattern], coordinates[:, :j])
        coordinates[:, j] = (products[:, j] - explained) * scale[pattern]
    return factor, coordinates


def _match_strata(strata: Strata) -> tuple[np.ndarray, np.ndarray]:
    """Weight the strata so that together they have the tested terms' mix of noise.

    No weight is negative, since a difference of mean squares can be. Also gives the part of the mix
    that is left because its stratum is empty.
    """
    weights, unseen = np.zeros((2, *strata.squares.shape))
    wanted = strata.tested_mix.copy()
    # A stratum holds no noise of the sources before it, so each weight follows from the earlier.
    for k, (mix, df) in enumerate(zip(strata.mix, strata.df, strict=True)):
        room = np.maximum(1 - weights.sum(axis=0), 0)
        share = np.clip(wanted[k] / np.where(df > 0, mix[k], 1), 0, room)
        weights[k], unseen[k] = share * (df > 0), share * (df == 0)
        wanted -= weights[k] * mix
    return divide(weights, weights.sum(axis=0), 0.0), unseen
