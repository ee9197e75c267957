"""The chromosomes of the stw paper: sequences of genes that say how to build a solution, and how they breed."""

from itertools import pairwise
from random import Random
from typing import NamedTuple

INSERTIONS = ("clarke-wright", "mole-jameson", "kilby")
ORDERINGS = (
    "largest-demand",
    "smallest-demand",
    "earliest-window",
    "latest-window",
    "farthest",
    "nearest",
    "largest-angle",
    "smallest-angle",
)
ROUTE_SEARCHES = ("2-opt", "3-opt", "or-opt")
PAIR_SEARCHES = ("cross", "exchange-relocate")


class Gene(NamedTuple):
    """[C, P, CI, N, R]. All but N are indices into the four lists of names."""

    insertion: int
    ordering: int
    route_search: int
    customers: int
    pair_search: int

    def named(self) -> dict[str, str | int]:
        return {
            "C": INSERTIONS[self.insertion],
            "P": ORDERINGS[self.ordering],
            "CI": ROUTE_SEARCHES[self.route_search],
            "N": self.customers,
            "R": PAIR_SEARCHES[self.pair_search],
        }


Chromosome = tuple[Gene, ...]


def random_gene(rng: Random, customers: int) -> Gene:
    insertion, ordering, route_search, pair_search = (
        rng.randrange(len(names)) for names in (INSERTIONS, ORDERINGS, ROUTE_SEARCHES, PAIR_SEARCHES)
    )
    return Gene(insertion, ordering, route_search, customers, pair_search)


def random_chromosome(rng: Random, customers: int, most_genes: int) -> Chromosome:
    cuts = sorted(rng.sample(range(1, customers), rng.randrange(min(most_genes, customers))))
    return tuple(random_gene(rng, end - begin) for begin, end in pairwise([0, *cuts, customers]))


def repaired(genes: Chromosome, customers: int) -> Chromosome:
    """A surplus of customers comes off the last genes, and a shortfall is added to the last."""
    kept: list[Gene] = []
    for index, gene in enumerate(genes):
        share = customers if index == len(genes) - 1 else min(gene.customers, customers)
        if share:
            kept.append(gene._replace(customers=share))
        customers -= share
    return tuple(kept)


def cross(rng: Random, first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
    """One-point crossover between two genes."""
    customers, cut = sum(gene.customers for gene in first), rng.randint(1, max(min(len(first), len(second)) - 1, 1))
    return repaired(first[:cut] + second[cut:], customers), repaired(second[:cut] + first[cut:], customers)


def split(rng: Random, genes: Chromosome) -> Chromosome:
    """A gene hands some of its customers to a new one behind it."""
    index = rng.choice([index for index, gene in enumerate(genes) if gene.customers > 1])
    gene = genes[index]
    kept = rng.randrange(1, gene.customers)
    return *genes[:index], gene._replace(customers=kept), random_gene(rng, gene.customers - kept), *genes[index + 1 :]


def merge(rng: Random, genes: Chromosome) -> Chromosome:
    """One of two neighbouring genes takes over the customers of the other."""
    index = rng.randrange(len(genes) - 1)
    pair = genes[index : index + 2]
    merged = rng.choice(pair)._replace(customers=sum(gene.customers for gene in pair))
    return *genes[:index], merged, *genes[index + 2 :]


def replace(rng: Random, genes: Chromosome) -> Chromosome:
    """A gene gives way to a random one for as many customers."""
    index = rng.randrange(len(genes))
    return *genes[:index], random_gene(rng, genes[index].customers), *genes[index + 1 :]


def mutate(rng: Random, genes: Chromosome) -> Chromosome:
    possible = [replace] + [merge] * (len(genes) > 1) + [split] * any(gene.customers > 1 for gene in genes)
    return rng.choice(possible)(rng, genes)
