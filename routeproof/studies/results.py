"""What a study returns. All gaps and shares are fractions, and a figure that does not exist is None."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from routeproof.instances.instance import Instance
from routeproof.instances.solution import Solution
from routeproof.instances.travel import Matrix
from routeproof.support import hooks


@dataclass(frozen=True, kw_only=True)
class Reference:
    """What the runs on one instance are measured against.

    Attributes:
        instance: The instance's name in the study.
        kind: "optimum", "bound", "best-known" (there is no bound), "infeasible" (proven) or "none".
        customers: The number of customers.
        objective: "cost" or "vehicles-first".
        rounding: The rounding of distances.
        value: The proven optimum or lower bound. Under vehicles-first, a bound holds for `num_routes` routes.
        best_known: The best cost among the runs, the solution of `certify` and the value on record.
        num_routes: The number of routes of that solution.
        min_routes: Under vehicles-first, the smallest number of routes that is not ruled out.
        tolerance: A cost within this distance of `best_known` counts as equal to it.
        source: Who found the best known value.
        published: The value on record, if one applies.
        published_source: Where that value comes from.
        published_standing: "published", "weak" (a doubtful record), "own" (routeproof's), "proven" (routeproof's
            optimum) or "given" (the user's).
        standing: The same word if the gaps depend on that value: nothing beats it, and no optimum is proven.
        notes: Remarks on this reference.
    """

    instance: str
    kind: str
    customers: int = 0
    objective: str = "cost"
    rounding: str = "none"
    value: float | None = None
    best_known: float | None = None
    num_routes: int | None = None
    min_routes: int | None = None
    tolerance: float = 0.0
    source: str = ""
    published: float | None = None
    published_source: str | None = None
    published_standing: str | None = None
    standing: str | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, slots=True)
class StudyRun:
    """One run of one algorithm on one instance.

    Attributes:
        instance: The instance's name in the study.
        algorithm: The algorithm's label.
        seed: The seed of the run.
        status: "feasible", "infeasible", "no-solution", "crash", "timeout", "alarm", or "unsupported" if the
            algorithm does not apply to the instance.
        objective: The cost, as computed by the rule checker.
        gap: The gap to the proven optimum or lower bound.
        reference: The `kind` of the instance's reference.
        gap_to_best: The gap to the best known value.
        num_routes: The number of routes.
        extra_routes: Under vehicles-first, the routes beyond the best known number. A run with any has no gap.
        hit: Whether the run reached the best known value.
        seconds: Its wall time. For a solution file, the time that the file states, if any.
        time_to_target: Seconds until it came within the study's target gap.
        primal_integral: The primal gap, averaged over the time limit.
        iterations: The number of iterations, if the algorithm counts them.
        compile_seconds: Time spent compiling, which is not part of `seconds`.
        late: Whether it overran its deadline. Only what it had delivered by then counts.
        wrong_claim: The cost that the algorithm stated, if that is not the true cost.
        message: What went wrong, or other remarks.
        convergence: An array with a row of seconds, cost and routes for each improving solution.
        convergence_iterations: The iteration of each of those rows, if the algorithm counts iterations.
    """

    instance: str
    algorithm: str
    seed: int
    status: str
    objective: float | None = None
    gap: float | None = None
    reference: str = "none"
    gap_to_best: float | None = None
    num_routes: int | None = None
    extra_routes: int | None = None
    hit: bool = False
    seconds: float | None = 0.0
    time_to_target: float | None = None
    primal_integral: float | None = None
    iterations: int | None = None
    compile_seconds: float = 0.0
    late: bool = False
    wrong_claim: float | None = None
    message: str = ""
    convergence: Matrix | None = field(default=None, repr=False, compare=False)
    convergence_iterations: Matrix | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class StudyCell:
    """The statistics of one algorithm on one instance. Costs and gaps cover its feasible runs, and times all runs.

    Gaps are fractions. A figure is None if no run has a value for it.

    Attributes:
        instance: The instance's name.
        algorithm: The algorithm's label.
        runs: The number of runs.
        feasible: How many of them passed the rule checker.
        hits: How many reached the best known value.
        with_extra_routes: Under vehicles-first, how many have more routes than the best known solution.
        best: The cost of the best run. Under vehicles-first it need not be the least cost.
        mean: The mean cost.
        worst: The cost of the worst run.
        deviation: The sample standard deviation of the costs.
        best_routes: The number of routes of the best run.
        mean_routes: The mean number of routes.
        mean_gap: The mean gap to the proven optimum or lower bound.
        mean_gap_to_best: The mean gap to the best known value.
        reached_target: How many runs came within the target gap of the best known value.
        time_to_target: The lower median of the seconds until then.
        primal_integral: The mean primal integral.
        seconds: The mean time of a run.
    """

    instance: str
    algorithm: str
    runs: int
    feasible: int
    hits: int
    with_extra_routes: int
    best: float | None
    mean: float | None
    worst: float | None
    deviation: float | None
    best_routes: int | None
    mean_routes: float | None
    mean_gap: float | None
    mean_gap_to_best: float | None
    reached_target: int
    time_to_target: float | None
    primal_integral: float | None
    seconds: float | None


@dataclass(frozen=True, kw_only=True)
class AlgorithmSummary:
    """The statistics of one algorithm over all instances. Its means weigh every instance equally.

    Gaps are fractions. A figure is None if no run has a value for it.

    Attributes:
        algorithm: The algorithm's label.
        instances: The number of instances that it ran on.
        runs: The number of runs.
        feasible: How many of them passed the rule checker.
        failures: The number of failed runs, by status.
        wrong_claims: How many runs misstated their cost.
        late: How many went on beyond their deadline.
        hits: How many reached the best known value.
        with_extra_routes: Under vehicles-first, how many have more routes than the best known solution.
        mean_gap: The mean gap to the proven optimum or lower bound.
        mean_gap_to_best: The mean gap to the best known value.
        worst_gap_to_best: The largest gap of any run to the best known value.
        reached_target: How many runs came within the target gap of the best known value.
        time_to_target: The lower median of the seconds until then.
        primal_integral: The mean primal integral.
        mean_rank: Its mean rank among the algorithms, where 1 is the best.
    """

    algorithm: str
    instances: int
    runs: int
    feasible: int
    failures: Mapping[str, int]
    wrong_claims: int
    late: int
    hits: int
    with_extra_routes: int
    mean_gap: float | None
    mean_gap_to_best: float | None
    worst_gap_to_best: float | None
    reached_target: int
    time_to_target: float | None
    primal_integral: float | None
    mean_rank: float | None


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """A two-sided Wilcoxon signed-rank test of two algorithms, paired by instance.

    Attributes:
        first: The label of one algorithm.
        second: That of the other.
        wins: The number of instances on which `first` is better.
        ties: The number on which they tie.
        losses: The number on which `second` is better.
        p_value: The p-value of this test alone.
        adjusted_p_value: The same after Holm's correction over all pairs.
        better: The winner's label if the difference is significant at 5%, else None.
    """

    first: str
    second: str
    wins: int
    ties: int
    losses: int
    p_value: float
    adjusted_p_value: float
    better: str | None


@dataclass(frozen=True, kw_only=True)
class StudySettings:
    """The settings that a study ran with.

    Attributes:
        entrants: How each algorithm was specified, by its label.
        seeds: The seeds of the runs.
        time_limits: The seconds of a run, by instance.
        iterations: The limit on a run's iterations.
        proof_time: The seconds that `certify` had for each instance.
        target: The gap at which the time to target is taken.
        workers: The number of local processes; None on a cluster.
        results: The labels of the folders of solution files.
    """

    entrants: Mapping[str, str]
    seeds: tuple[int, ...]
    time_limits: Mapping[str, float | None]
    iterations: int | None
    proof_time: float
    target: float
    workers: int | None
    results: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, repr=False)
class StudyResult:
    """The result of `gap_study`. Gaps are fractions, and a figure that does not exist is None.

    Attributes:
        runs: Every run, with its status, cost and gaps.
        summary: The statistics of each algorithm over all instances, best mean rank first.
        cells: The statistics of each algorithm on each instance.
        references: For each instance, the optimum, bound or best known value that gaps are measured against.
        comparisons: A Wilcoxon signed-rank test for each pair of algorithms.
        alarms: Contradictions between a proof, a published value and a checked solution.
        notes: What a reader must know to interpret the figures.
        instances: The instances, by name.
        solutions: The solution of the best run on each instance.
        settings: The seeds, limits and algorithms of the study.
        machines: The hardware and the versions that the runs were made on.
        missing: The number of runs and proofs that an interrupt left undone.
        reused: The number of runs that were found in the folder and not repeated.
        out: The study's folder, if it has one.
        best_solutions: Each algorithm's best solution on each instance, by algorithm and then instance.
        notices: Notices from reading the inputs and writing the report.
    """

    runs: tuple[StudyRun, ...]
    summary: tuple[AlgorithmSummary, ...]
    cells: tuple[StudyCell, ...]
    references: tuple[Reference, ...]
    comparisons: tuple[Comparison, ...]
    alarms: tuple[str, ...]
    notes: tuple[str, ...]
    instances: Mapping[str, Instance]
    solutions: Mapping[str, Solution]
    settings: StudySettings
    machines: tuple[Mapping[str, str], ...]
    missing: int
    reused: int
    out: Path | None
    best_solutions: Mapping[str, Mapping[str, Solution]] = field(default_factory=dict)
    notices: tuple[str, ...] = ()

    def __repr__(self) -> str:
        sizes = f"instances={len(self.references)}, algorithms={len(self.summary)}, runs={len(self.runs)}"
        return f"StudyResult({sizes}, alarms={len(self.alarms)}, missing={self.missing})"

    def _repr_html_(self) -> str:
        return str(hooks.study_html(self))
