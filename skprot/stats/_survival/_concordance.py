"""Harrell's concordance."""

import numpy as np

_PAIRS_AT_ONCE = 2**22


def concordance(event: np.ndarray, time: np.ndarray, risk: np.ndarray) -> float:
    """Give the share of comparable pairs in which the earlier event has the higher risk.

    Parameters
    ----------
    event : ndarray of bool of shape (n_samples,)
        False where the time is censored. Such a sample outlives an event at the same time.
    time, risk : ndarray of shape (n_samples,)
        Equal risks count as half right.

    Returns
    -------
    float
        NaN if no pair can be compared.

    Examples
    --------
    >>> import numpy as np
    >>> concordance(np.array([True, False, False]), np.array([1, 2, 3]), np.array([5, 0, 5]))
    0.75
    """
    events, lead, n_pairs = np.flatnonzero(event), 0.0, 0
    step = max(_PAIRS_AT_ONCE // max(len(time), 1), 1)
    for rows in np.split(events, range(step, len(events), step)):
        outlives = (time > time[rows, None]) | ((time == time[rows, None]) & ~event)
        lead += np.sign(risk[rows, None] - risk)[outlives].sum()
        n_pairs += outlives.sum()
    return float((lead / n_pairs + 1) / 2) if n_pairs else np.nan
