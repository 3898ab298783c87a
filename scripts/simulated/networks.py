"""Raw networks for `structure`. Each function takes a generator and the number of nodes.

In `INDEPENDENT`, pairs are independent given sender and receiver effects and any covariates, so a
sound test rejects 5% of them. A kind gives its ties, or the ties and the arguments to go with them.
"""

import numpy as np


def mirrored(ties):
    """Return the symmetric matrix with this upper triangle and a zero diagonal."""
    upper = np.triu(ties, 1)
    return upper + upper.T


def effects(rng, m, deviation=0.7, n=None):
    """Return aᵢ + bⱼ for independent normal effects, of shape (m, n)."""
    return deviation * (rng.standard_normal((m, 1)) + rng.standard_normal(n or m))


def noise(rng, m, reciprocity=0.0):
    """Return standard normal cells whose two directions have the correlation `reciprocity`."""
    cells, angle = rng.standard_normal((m, m)), np.arcsin(reciprocity) / 2
    return np.cos(angle) * cells + np.sin(angle) * cells.T


def coins(rng, chances):
    """Return independent binary ties with these probabilities."""
    return (rng.random(chances.shape) < chances) * 1.0


def equal_degrees(rng, m):
    return mirrored(coins(rng, np.full((m, m), min(0.35, 6 / m))))


def product_of_degrees(rng, m):
    weights = rng.uniform(0.3, 1, m)
    return mirrored(coins(rng, np.outer(weights, weights)))


def probit(rng, m):
    return (effects(rng, m, 0.5) + noise(rng, m, 0.6) > 0.7) * 1.0


def names_five(rng, m):
    """Let each node name five others, by their appeal plus Gumbel noise."""
    liking = 0.7 * rng.standard_normal(m) + rng.gumbel(size=(m, m))
    np.fill_diagonal(liking, -np.inf)
    return (liking >= np.sort(liking)[:, [-5]]) * 1.0


def pareto_weights(rng, m):
    return np.minimum(1 + rng.pareto(2.5, m), 6)


def pareto(degree, directed):
    """Return a generator of Chung-Lu networks with this mean degree and heavy-tailed weights."""

    def draw(rng, m):
        senders = pareto_weights(rng, m)
        chances = np.outer(senders, pareto_weights(rng, m) if directed else senders)
        ties = coins(rng, np.minimum(chances * degree / m / chances.mean(), 0.95))
        return ties if directed else mirrored(ties)

    return draw


def poisson(rng, m):
    return rng.poisson(np.exp(effects(rng, m)))


def negative_binomial(rng, m):
    return rng.poisson(2 * np.exp(effects(rng, m)) * rng.gamma(0.7, 1 / 0.7, (m, m)))


def ordinal(rng, m):
    return np.searchsorted([-0.5, 0.5, 1.2, 2], effects(rng, m, 0.5) + noise(rng, m, 0.4))


def signed(rng, m):
    return mirrored(np.searchsorted([-1.8, 1.3], symmetric_effects(rng, m) + noise(rng, m)) - 1)


def sparse_signed(rng, m):
    """Active nodes have more friends and more enemies."""
    weights = rng.lognormal(0, 0.8, m)
    chances = np.outer(weights, weights) * min(20 / m, 0.4) / weights.mean() ** 2
    return coins(rng, chances) * np.where(rng.random((m, m)) < 0.85, 1, -1)


def half_isolated(rng, m):
    flows = np.zeros((m, m))
    flows[: m // 2, : m // 2] = log_normal(rng, m // 2)
    return flows


def symmetric_effects(rng, m):
    """Return aᵢ + aⱼ for normal effects."""
    own = 0.5 * rng.standard_normal(m)
    return own[:, None] + own


def log_normal(rng, m):
    return np.exp(effects(rng, m, 1) + noise(rng, m, 0.5))


def censored(rng, m):
    flows = log_normal(rng, m)
    return flows * (flows > 1.5)


def random_zeros(rng, m):
    return log_normal(rng, m) * coins(rng, np.full((m, m), 0.7))


def gamma(rng, m):
    return np.exp(effects(rng, m, 1)) * rng.gamma(0.8, size=(m, m))


def quiet_flows(rng, m):
    """The effects explain 97% of the variance of the logarithms."""
    return np.exp(effects(rng, m, 2) + 0.5 * noise(rng, m))


def core_and_periphery(rng, m):
    """Draw flows among two kinds of node, so far apart that the link bends into steps."""
    own = 3 * (np.arange(m) % 5 == 0) + 0.3 * rng.standard_normal(m)
    return np.exp(own[:, None] + own + 0.5 * noise(rng, m))


def node_scales(rng, m):
    return np.exp(effects(rng, m, 0.4))


def node_variances(rng, m):
    return noise(rng, m) * node_scales(rng, m)


def variances_and_means(rng, m):
    return effects(rng, m) + node_variances(rng, m)


def skewed_variances(rng, m):
    return (rng.exponential(size=(m, m)) - 1) * node_scales(rng, m)


def two_mode_binary(rng, m, width=2):
    latent = effects(rng, m, 0.5, width * m) + rng.standard_normal((m, width * m))
    return (latent > 1) * 1.0, {"two_mode": True}


def two_mode_counts(rng, m, width=2):
    means = np.exp(effects(rng, m, 1, width * m) - 1)
    return rng.poisson(means * rng.gamma(1, size=means.shape)), {"two_mode": True}


def narrow(kind):
    """Return the two-mode `kind` with ten columns for each row."""
    return lambda rng, m: kind(rng, max(5, m // 2), 10)


def waves(rng, m, count=3):
    """Return latent ties that persist from wave to wave, of shape (count, m, m)."""
    lasting = effects(rng, m, 0.5) + 0.8 * noise(rng, m, 0.4)
    return np.array([lasting + 0.6 * noise(rng, m) for _ in range(count)])


def binary_panel(rng, m):
    return (waves(rng, m) > 0.7) * 1.0


def flow_panel(rng, m):
    return np.exp(waves(rng, m))


def missing_rows(rng, m):
    ties = probit(rng, m)
    ties[: m // 6] = np.nan
    return np.where(rng.random((m, m)) < 0.1, np.nan, ties)


def with_distance(rng, m):
    places = rng.random((m, 2))
    distance = np.log(0.05 + np.linalg.norm(places[:, None] - places, axis=2))
    return np.exp(effects(rng, m, 1) - distance + noise(rng, m, 0.5)), {"dyadic": distance}


def with_known_groups(rng, m):
    club = np.arange(m) % 2
    latent = symmetric_effects(rng, m) + (club[:, None] == club) + noise(rng, m)
    return mirrored((latent > 1.2) * 1.0), {"nodes": {"club": club}, "same": "club"}


def rankings(rng, m):
    """One sender's ranks are not quite independent, since each is used once."""
    liking = rng.standard_normal(m) + noise(rng, m)
    np.fill_diagonal(liking, -np.inf)
    return liking.argsort().argsort()


def distances(rng, m):
    """Return the distances between points that are uniform in the unit square."""
    places = rng.random((m, 2))
    return np.linalg.norm(places[:, None] - places, axis=2)


def two_part(correlation=0.0, base=0.3, in_presence=0.0, in_size=0.0):
    """Return a generator of gravity models whose presence and size have their own effects."""

    def draw(rng, m):
        shared, same = effects(rng, m, 1), halves(rng, m)
        own = correlation * shared + np.sqrt(1 - correlation**2) * effects(rng, m, 1)
        present = 0.7 * shared + base + in_presence * same + noise(rng, m, 0.3) > 0
        return present * np.exp(own + in_size * same + noise(rng, m, 0.3))

    return draw


def halves(rng, m):
    """Return a half within each of two equal groups, and minus a half between them."""
    groups = rng.permutation(m) % 2
    return (groups[:, None] == groups) - 0.5


def selected_trade(rng, m):
    """Draw from a selection model: distance bears on both parts, and their errors correlate."""
    distance, shock = np.log(0.05 + distances(rng, m)), noise(rng, m, 0.3)
    present = effects(rng, m) - 0.8 * distance - 0.3 + shock > 0
    size = effects(rng, m, 1) - distance + 0.8 * shock + noise(rng, m, 0.3)
    return present * np.exp(size), {"dyadic": distance}


def bell_shaped_decay(rng, m):
    distance = distances(rng, m)
    latent = symmetric_effects(rng, m) + 2.5 * np.exp(-((distance / 0.25) ** 2)) + noise(rng, m)
    return mirrored((latent > 1.3) * 1.0), {"dyadic": distance}


def bell_shaped_flows(rng, m):
    distance = distances(rng, m)
    return log_normal(rng, m) * np.exp(3 * np.exp(-((distance / 0.25) ** 2))), {"dyadic": distance}


def power_law_decay(rng, m):
    """Draw flows that fall as a power of distance, which is given without its logarithm."""
    distance = 0.01 + distances(rng, m)
    return log_normal(rng, m) / distance**1.5, {"dyadic": 1000 * distance}


def contacts_by_age(rng, m):
    """People meet those of their own age, and those a generation away."""
    age = rng.uniform(0, 80, m)
    gap = np.abs(age[:, None] - age)
    closeness = 1.5 * np.exp(-gap / 5) + np.exp(-(((gap - 28) / 6) ** 2))
    contacts = rng.poisson(np.exp(symmetric_effects(rng, m) + closeness - 1))
    return mirrored(contacts), {"nodes": {"age": age}, "gap": "age"}


def ladder(steepness=1.5, bouts=3.0):
    """Return a generator of Bradley-Terry wins, among animals that fight unequally often."""

    def draw(rng, m):
        strength, activity = steepness * rng.standard_normal(m), rng.lognormal(0, 0.7, m)
        chances = 1 / (1 + np.exp(strength - strength[:, None]))
        return rng.poisson(bouts * np.outer(activity, activity) * chances), {"contests": True}

    return draw


def citations(rng, m):
    """Each paper cites five earlier ones, by their appeal."""
    earlier = np.tri(m, k=-1, dtype=bool)
    liking = np.where(earlier, 0.7 * rng.standard_normal(m) + rng.gumbel(size=(m, m)), -np.inf)
    return ((liking >= np.sort(liking)[:, [-5]]) & earlier) * 1.0, {"order": "label"}


def citations_by_year(rng, m):
    """The ids are shuffled, papers share years, and a few cite later ones."""
    ties = np.maximum(citations(rng, m)[0], coins(rng, np.full((m, m), 0.1 / m)))
    shuffle = rng.permutation(m)
    return ties[np.ix_(shuffle, shuffle)], {"nodes": {"year": shuffle // 3}, "order": "year"}


def fixed_margins(rng, m):
    """Draw multinomial counts with very unequal margins."""
    size = rng.lognormal(0, 1, m)
    ends = [size * rng.lognormal(0, 0.5, m) for _ in range(2)]
    chances = np.outer(*ends).ravel()
    return rng.multinomial(8 * m * m, chances / chances.sum()).reshape(m, m)


def visits(rng, m):
    """Pollinators meet plants by abundance alone, and each plant is watched for a fixed count."""
    abundance = rng.lognormal(0, 1.5, 2 * m)
    counts = rng.multinomial(rng.integers(m, 6 * m, m), abundance / abundance.sum())
    return counts, {"two_mode": True}


def occupancy(rng, m):
    """A species is at a site or not, and if so is counted with overdispersion."""
    present = effects(rng, m, 0.7, 2 * m) + rng.standard_normal((m, 2 * m)) > 0
    means = np.exp(1 + effects(rng, m, 0.8, 2 * m)) * rng.gamma(1.5, 1 / 1.5, present.shape)
    return present * rng.poisson(means), {"two_mode": True}


def relative_abundances(rng, m):
    counts = two_mode_counts(rng, m)[0]
    return counts / np.maximum(counts.sum(1, keepdims=True), 1), {"two_mode": True}


def superspreaders(rng, m):
    """Some senders' counts are far more dispersed than others'."""
    shape = rng.lognormal(0, 1, (m, 1))
    return rng.poisson(2 * np.exp(effects(rng, m)) * rng.gamma(shape, 1 / shape, (m, m)))


def interbank(rng, m):
    """Draw from the fitness model: large banks lend to more banks, and more to each."""
    assets, debts = np.exp(rng.standard_normal(m) + 0.4 * rng.standard_normal((2, m)))
    product = np.outer(assets, debts)
    chances = 0.2 * product / (1 + 0.2 * product)
    return coins(rng, chances) * product / chances * rng.lognormal(0, 1, (m, m))


def net_flows(rng, m):
    flows = log_normal(rng, m)
    return flows - flows.T


def connectome(rng, m):
    """Weights fall exponentially with distance, and the weakest 70% are cut."""
    distance = distances(rng, m)
    weights = mirrored(np.exp(symmetric_effects(rng, m) - 7 * distance + noise(rng, m)))
    return weights * (weights > np.quantile(weights, 0.7)), {"dyadic": distance}


def ranks_five(rng, m):
    """Everyone names five friends, best first."""
    liking = 0.7 * rng.standard_normal(m) + rng.gumbel(size=(m, m))
    np.fill_diagonal(liking, -np.inf)
    return np.maximum(liking.argsort().argsort() - (m - 6), 0)


def response_styles(rng, m):
    """On a scale of five, some raters keep to the middle and some to the ends."""
    opinion = (effects(rng, m, 0.5) + noise(rng, m)) * rng.lognormal(0, 0.4, (m, 1))
    return np.searchsorted([-1.5, -0.5, 0.5, 1.5], opinion)


def picks(rng, people, items=10, count=3):
    """Let each person pick `count` of the items, by their appeal plus Gumbel noise."""
    liking = 0.7 * rng.standard_normal(items) + rng.gumbel(size=(people, items))
    return (liking >= np.sort(liking)[:, [-count]]) * 1.0, {"two_mode": True}


def signed_amounts(rng, m):
    return sparse_signed(rng, m) * log_normal(rng, m)


INDEPENDENT = {
    "binary, equal degrees": equal_degrees,
    "binary, dense product of degrees": product_of_degrees,
    "binary, probit with reciprocity": probit,
    "binary, everyone names five": names_five,
    "binary, Pareto degrees of mean 3, undirected": pareto(3, False),
    "binary, Pareto degrees of mean 6, undirected": pareto(6, False),
    "binary, Pareto degrees of mean 3, directed": pareto(3, True),
    "binary, Pareto degrees of mean 6, directed": pareto(6, True),
    "Poisson counts": poisson,
    "negative binomial counts": negative_binomial,
    "ordinal": ordinal,
    "signed, undirected": signed,
    "signed, sparse, unequal degrees": sparse_signed,
    "flows, log-normal": log_normal,
    "flows, censored": censored,
    "flows, with random zeros": random_zeros,
    "flows, gamma": gamma,
    "flows, half the nodes isolated": half_isolated,
    "flows, with little noise": quiet_flows,
    "flows, core and periphery": core_and_periphery,
    "complete rankings": rankings,
    "node variances, mean zero": node_variances,
    "node variances, additive means": variances_and_means,
    "node variances, skewed": skewed_variances,
    "two-mode, binary": two_mode_binary,
    "two-mode, counts": two_mode_counts,
    "two-mode, binary, narrow": narrow(two_mode_binary),
    "two-mode, counts, narrow": narrow(two_mode_counts),
    "panel, binary": binary_panel,
    "panel, flows": flow_panel,
    "missing rows and cells": missing_rows,
    "covariate: distance": with_distance,
    "covariate: same group": with_known_groups,
    "two parts, unrelated effects": two_part(),
    "two parts, effects correlated 0.7": two_part(0.7),
    "two parts, few ties": two_part(base=-1.5),
    "two parts, few gaps": two_part(base=2.5),
    "two parts, selection and distance": selected_trade,
    "signed amounts": signed_amounts,
    "curve: bell-shaped decay": bell_shaped_decay,
    "curve: bell-shaped decay, flows": bell_shaped_flows,
    "curve: power law, not logged": power_law_decay,
    "curve: contacts by age": contacts_by_age,
    "curve: thresholded connectome": connectome,
    "contests: a ladder": ladder(),
    "contests: steep, with few bouts": ladder(3, 0.7),
    "contests: all but strict": ladder(8, 2),
    "order: citations": citations,
    "order: shuffled ids, shared years": citations_by_year,
    "counts with very unequal margins": fixed_margins,
    "counts, dispersion by sender": superspreaders,
    "ecology: visits by abundance": visits,
    "ecology: occupancy and counts": occupancy,
    "ecology: relative abundances": relative_abundances,
    "finance: fitness model": interbank,
    "survey: five ranked friends": ranks_five,
    "survey: response styles": response_styles,
    "survey: three picks of ten": lambda rng, m: picks(rng, 3 * m),
}


def censored_groups(rng, m):
    flows = log_normal(rng, m) * np.exp(0.45 * halves(rng, m))
    return flows * (flows > 1.5)


def ordinal_groups(rng, m):
    latent = effects(rng, m, 0.5) + noise(rng, m, 0.4) + 0.37 * halves(rng, m)
    return np.searchsorted([-0.5, 0.5, 1.2, 2], latent)


# The two parts share their node effects here, so that a fit with one index is valid too.
VALUED_GROUPS = {
    "censored flows": censored_groups,
    "Poisson counts": lambda rng, m: rng.poisson(np.exp(effects(rng, m) + 0.32 * halves(rng, m))),
    "sparse counts": lambda rng, m: rng.poisson(np.exp(effects(rng, m) + 0.7 * halves(rng, m) - 2)),
    "ordinal ties": ordinal_groups,
    "presence only": two_part(1, in_presence=0.5),
    "size only": two_part(1, in_size=0.45),
}


def blockmodel(rng, sizes, degree, ratio):
    """Draw an undirected degree-corrected blockmodel, with this `ratio` between over within."""
    groups = np.repeat(np.arange(len(sizes)), sizes)
    weights = pareto_weights(rng, len(groups))
    chances = np.outer(weights, weights) * np.where(groups[:, None] == groups, 1, ratio)
    np.fill_diagonal(chances, 0)
    return mirrored(coins(rng, np.minimum(chances * degree / chances.sum(1).mean(), 0.95)))


def planted_groups(rng, kind, m, count):
    """Draw `count` clear groups, which take one dimension fewer than their number."""
    groups = np.arange(m) % count
    same = groups[:, None] == groups
    if kind == "binary":
        return mirrored((symmetric_effects(rng, m) + 1.3 * same + noise(rng, m) > 1.3) * 1.0)
    if kind == "counts":
        return rng.poisson(np.exp(effects(rng, m, 0.5) + same - 0.5))
    if kind == "flows":
        return log_normal(rng, m) * np.exp(same)
    return (waves(rng, m) + same > 1.2) * 1.0
