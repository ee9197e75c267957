"""Which techniques a proof may use, and statistics of those that it has used."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ProverSettings:
    """Each technique is sound without the others, which the tests show by switching some off."""

    enumerates_all: bool = True  # Solve a small instance as one integer program over all feasible routes.
    enumerates: bool = True  # Enumerate the routes whose reduced cost is within the gap.
    uses_model: bool = True  # Look for solutions among the master's routes, by diving and with HiGHS.
    cuts: bool = True  # Separate capacity cuts and rank-1 cuts.
    ng_size: int | None = None  # If set, the initial ng-neighbourhoods have at most this many other customers.
    workers: int = 1  # Threads for labelling.


@dataclass
class ProverStatistics:
    """Counts over a whole proof. The names of the fields are keys of the certificate."""

    nodes: int = 0
    cuts: int = 0
    listed_routes: int = 0  # Found by route enumeration.
    models: int = 0  # Integer programs that HiGHS was given.
    trusted_models: int = 0  # Always 0: no verdict of HiGHS prunes a node. Format 1 has other values.
