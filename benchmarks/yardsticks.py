"""What a capable user would write with NumPy alone: all replicates at once, a draw for each stage."""

import numpy as np
from scipy.special import ive


def numpy_agents(
    capacity: int,
    half: float | None,
    replicates: int = 200,
    generations: int = 300,
    *,
    propensity: float = 0.5,
    threshold: float = 0,
) -> float:
    """Mean speed of capacity-null (`half` None), capacity-crowding or, with a threshold, capacity-allee."""
    rng = np.random.default_rng(1)
    counts = np.zeros((replicates, generations + 2), dtype=np.int64)
    counts[:, 0] = capacity
    occupied = 1
    for _ in range(generations):
        parents = counts[:, :occupied]
        young = rng.poisson(np.minimum(np.e * parents, parents**2 / threshold) if threshold else np.e * parents)
        leaving = rng.binomial(young, propensity if half is None else young / (half + young))
        right = rng.binomial(leaving, 0.5)
        settled = np.zeros((replicates, occupied + 1), dtype=np.int64)
        settled[:, :-1] = young - leaving
        settled[:, 1:] += right
        settled[:, :-2] += (leaving - right)[:, 1:]
        counts[:, : occupied + 1] = rng.binomial(settled, capacity / np.maximum(settled, capacity))
        counts[:, 0] = capacity
        occupied += bool(counts[:, occupied].any())
    return float((counts[:, 1:] > capacity / 10).sum(axis=1).mean() / generations)


def numpy_types(replicates: int, generations: int = 150) -> float:
    """Mean speed of sorting-patches."""
    rng, propensities = np.random.default_rng(1), np.arange(1, 11) / 10
    counts = np.zeros((replicates, generations + 2, 10), dtype=np.int64)
    occupied = 1
    for _ in range(generations):
        counts[:, 0] = rng.multinomial(100, [0.1] * 10, replicates)
        parents = counts[:, :occupied]
        total = parents.sum(axis=2, keepdims=True)
        young = rng.poisson(parents * (total >= 2) * 2 / (1 + total / 100))
        leaving = rng.binomial(young, propensities)
        alive = rng.binomial(leaving, 0.9)
        right = rng.binomial(alive, 0.5)
        counts[:, :occupied] = young - leaving
        counts[:, 1 : occupied + 1] += right
        counts[:, : occupied - 1] += (alive - right)[:, 1:]
        occupied += bool(counts[:, occupied].any())
    full = counts.sum(axis=2) > 10
    return float((full.shape[1] - 1 - full[:, ::-1].argmax(axis=1)).mean() / generations)


def numpy_laplace(half: float | None, replicates: int, generations: int = 100, variance: float = 4) -> float:
    """Mean speed of capacity-null or capacity-crowding with a Laplace kernel, cut where its tail is below 1e-9."""
    rng, length = np.random.default_rng(1), np.sqrt(variance / 2)
    reach = int(21 * length)
    steps = np.array(sorted(range(-reach, reach + 1), key=abs))  # The likeliest first, so that a draw ends early.
    chances = np.where(steps == 0, 1 - np.exp(-0.5 / length), np.sinh(0.5 / length) * np.exp(-abs(steps) / length))
    counts = np.full((replicates, 1), 100)
    for _ in range(generations):
        young = rng.poisson(np.e * counts)
        leaving = rng.binomial(young, 0.5 if half is None else young / (half + young))
        moves, width = rng.multinomial(leaving, chances / chances.sum()), counts.shape[1]
        padded = np.zeros((replicates, width + 2 * reach), dtype=np.int64)
        padded[:, reach:-reach] = young - leaving
        for column, step in enumerate(steps):
            padded[:, reach + step : reach + step + width] += moves[:, :, column]
        padded[:, reach : 2 * reach] += padded[:, :reach][:, ::-1]
        settled = padded[:, reach : np.flatnonzero(padded.any(axis=0))[-1] + 1]
        counts = rng.binomial(settled, 100 / np.maximum(settled, 100))
        counts[:, 0] = 100
    return float((counts[:, 1:] > 10).sum(axis=1).mean() / generations)


def numpy_beetles(replicates: int = 4000) -> float:
    """Mean speed of real-beetles. Moves that end in one patch are merged before their Dirichlet is drawn."""
    rng = np.random.default_rng(1)
    start, offset = np.meshgrid(np.arange(16), np.arange(-16, 17), indexing="ij")
    folded = (start + offset) % 32
    kernel = np.zeros((16, 16))
    np.add.at(kernel, (start, np.minimum(folded, 31 - folded)), ive(abs(offset), 1.7))
    counts = np.zeros((replicates, 16), dtype=np.int64)
    counts[:, 0] = 50
    for _ in range(8):
        replicate, patch = np.nonzero(counts)
        parents = counts[replicate, patch]
        luck = rng.lognormal(-(0.25**2) / 2, 0.25, replicates)[replicate] * rng.gamma(25, 1 / 25, len(parents))
        young = rng.poisson(luck * 6.9 * parents / (1 + 5.9 * parents / 215))
        shares = rng.standard_gamma(2 * kernel[patch]) + 1e-300
        moved = rng.multinomial(young, shares / shares.sum(axis=1, keepdims=True))
        counts = np.zeros_like(counts)
        np.add.at(counts, replicate, moved)
    return float((15 - (counts[:, ::-1] > 0).argmax(axis=1)).mean() / 8)


def _walk(rng: np.random.Generator, movers: np.ndarray, steps: float) -> np.ndarray:
    """Where they land by a random walk between reflecting walls. It is cut where its tail is below 1e-9."""
    reach = next(distance for distance in range(1, 99) if ive(distance + 1, steps) < 5e-10)
    moves = np.array(sorted(range(-reach, reach + 1), key=abs))  # The likeliest first, so that a draw ends early.
    width, patches = np.flatnonzero(movers.any(axis=0)).max(initial=0) + 1, movers.shape[1]
    shared = rng.multinomial(movers[:, :width], ive(abs(moves), steps) / ive(abs(moves), steps).sum())
    padded = np.zeros((len(movers), patches + 2 * reach), dtype=np.int64)
    for column, move in enumerate(moves):
        padded[:, reach + move : reach + move + width] += shared[:, :, column]
    padded[:, reach : 2 * reach] += padded[:, :reach][:, ::-1]
    padded[:, -2 * reach : -reach] += padded[:, -reach:][:, ::-1]
    return padded[:, reach:-reach]


def _furthest(counts: np.ndarray) -> np.ndarray:
    return (counts.shape[1] - 1 - (counts[:, ::-1] > 0).argmax(axis=1))[counts.any(axis=1)]


def numpy_contest(replicates: int = 1000, generations: int = 24) -> float:
    """Mean speed of contest."""
    rng, (invader, resident) = np.random.default_rng(1), np.zeros((2, replicates, 50), dtype=np.int64)
    invader[:, 0], resident[:, 6:] = 30, 100
    for _ in range(generations):
        young = rng.poisson(3 * invader / (1 + 2 * (invader + 0.5 * resident) / 80))
        resident = rng.poisson(resident * np.exp(1.1 * (1 - (resident + 0.9 * invader) / 100)))
        invader, leaving = _walk(rng, young, 1.2), rng.binomial(resident, 0.2)
        right = rng.binomial(leaving, 0.5)
        left = leaving - right
        resident += np.c_[left[:, :1], right[:, :-1]] + np.c_[left[:, 1:], right[:, -1:]] - leaving
    return float(_furthest(invader).mean() / generations)


def numpy_aged(replicates: int = 1000, generations: int = 50) -> float:
    """Mean speed of aged. Only the occupied patches breed and age."""
    rng, (all_young, all_adults) = np.random.default_rng(1), np.zeros((2, replicates, 70), dtype=np.int64)
    all_adults[:, 0] = 20
    for _ in range(generations):
        width = np.flatnonzero((all_young + all_adults).any(axis=0))[-1] + 1
        young, adults = all_young[:, :width], all_adults[:, :width]
        born, matured = rng.poisson(3 * adults / (1 + 2 * (young + adults) / 60)), rng.binomial(young, 0.4)
        young[:], adults[:] = born + rng.binomial(young - matured, 0.5), matured + rng.binomial(adults, 0.6)
        all_adults = _walk(rng, all_adults, 1.5)
    return float(_furthest(all_adults).mean() / generations)


def numpy_heritable(replicates: int = 1000, generations: int = 15) -> float:
    """Mean speed of heritable, with the individuals of all replicates in one array, sorted by replicate and patch."""
    rng, patches, genetic, environmental = np.random.default_rng(1), 120, 0.6 * 0.4**0.5, 0.6 * 0.6**0.5
    cells, genes = np.repeat(np.arange(replicates) * patches, 25), rng.normal(0, genetic, 25 * replicates)
    for _ in range(generations):
        counts = np.bincount(cells, minlength=replicates * patches)
        occupied = np.flatnonzero(counts)
        parents = counts[occupied]
        young = rng.poisson(4 * parents / (1 + 3 * parents / 30))
        cells, first, parents = (np.repeat(one, young) for one in (occupied, np.cumsum(parents) - parents, parents))
        mothers, fathers = first + (rng.random((2, len(cells))) * parents).astype(np.int64)
        genes = (genes[mothers] + genes[fathers]) / 2 + rng.normal(0, genetic / 2**0.5, len(cells))
        half = np.exp(genes + rng.normal(0, environmental, len(cells))) / 2
        before = cells % patches
        folded = (before + rng.poisson(half) - rng.poisson(half)) % (2 * patches)
        cells += np.minimum(folded, 2 * patches - 1 - folded) - before
        order = np.argsort(cells, kind="stable")
        cells, genes = cells[order], genes[order]
    return float(
        _furthest(np.bincount(cells, minlength=replicates * patches).reshape(replicates, -1)).mean() / generations
    )
