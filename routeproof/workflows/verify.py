"""Test a model against the rule checker, and report the smallest counterexamples."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from pathlib import Path

from routeproof.models.formulations import (
    COMPACT,
    PAPER_MODELS,
    Formulation,
    FormulationSource,
    paper_formulation,
    user_formulation,
)
from routeproof.support.clock import Clock, Progress
from routeproof.support.errors import InputError, unknown
from routeproof.support.files import FilePath
from routeproof.validation.verifier.campaign import Campaign
from routeproof.validation.verifier.examination import KINDS, Finding
from routeproof.validation.verifier.families import PROBLEMS, Family, family_like
from routeproof.validation.verifier.replay import read_finding, save_finding

_MOST_UNDECIDED = 0.05  # With a larger share of HiGHS's answers unusable, finding nothing is no evidence.


@dataclass(frozen=True, kw_only=True)
class VerifyResult:
    """`correct` is False with a finding, True after all trials without one, and None if those were not completed.

    True is evidence, not proof. `sizes` counts the instances by their customers, and `edge_cases` by what they
    strain. `solutions` valid ones were fixed in the model; `searches` looked for invalid points, and on `exhausted`
    instances showed that the model holds no invalid routes. `files` has one entry a finding, if they were saved.
    """

    model: str
    correct: bool | None
    findings: tuple[Finding, ...]
    seed: int
    trials: int
    sizes: Mapping[int, int] = field(repr=False)
    edge_cases: Mapping[str, int] = field(repr=False)
    solutions: int
    searches: int
    exhausted: int
    undecided: int
    seconds: float
    stop_reason: str
    files: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()


def verify_model(
    model: FormulationSource,
    *,
    formulation: str = "repaired",
    like: str | Iterable[str] | None = None,
    without: Collection[str] = (),
    trials: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    replay: FilePath | None = None,
    out: FilePath | None = None,
    progress: Progress | None = None,
) -> VerifyResult:
    """Look for points that are no valid solution, valid solutions that have no point, and wrong costs.

    `model` is a paper, whose `formulation` is "repaired" (`without` some corrections) or "printed"; or "compact";
    or your own function, or "file.py:function", for problems `like` a paper's. `replay` examines only the instance
    of a saved finding. Findings are saved in the folder `out`.
    """
    clock = Clock(time_limit, progress)
    for name, value, least in (("trials", 1 if trials is None else trials, 1), ("seed", seed, 0)):
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if out is not None and Path(out).exists() and not Path(out).is_dir():
        raise InputError("this is not a folder.", str(out))
    subject = resolve_model(model, formulation, [without] if isinstance(without, str) else without)
    replayed, seed = (None, int(seed)) if replay is None else read_finding(replay)
    campaign, is_complete, notes = Campaign(subject, clock, seed), False, subject.notes
    with clock.catching_interrupt():
        if replayed is None:
            family = default_family(subject) if like is None else family_like(like)
            if "vehicles-first" in (family.features or ()):
                notes += ("The objective vehicles-first is not tested: every instance asks for the least cost.",)
            campaign.run(family, trials)
            is_complete = not clock.should_stop
            campaign.shrink(family)
        else:
            campaign.examine(replayed, is_thorough=True)
            # With one instance, no other trial makes up for a question that HiGHS has left open.
            is_complete = not clock.should_stop and campaign.tally.exhausted > 0 and not campaign.tally.undecided
        campaign.explain()

    findings, tally = tuple(campaign.findings[kind] for kind in KINDS if kind in campaign.findings), campaign.tally
    is_evidence = is_complete and tally.undecided <= _MOST_UNDECIDED * (tally.solutions + tally.searches)
    stop_reason = "interrupted" if clock.is_interrupted else "time-limit" if clock.should_stop else "finished"
    files = tuple[Path, ...]()
    try:
        files = () if out is None else tuple(save_finding(finding, subject.name, seed, out) for finding in findings)
    except InputError as error:  # The findings are worth more than their files.
        notes += (f"The findings were not saved. {error}",)
    return VerifyResult(
        model=subject.name,
        correct=False if findings else True if is_evidence else None,
        findings=findings,
        seed=seed,
        trials=campaign.sizes.total(),
        sizes=dict(sorted(campaign.sizes.items())),
        edge_cases=dict(campaign.edges),
        **vars(tally),
        seconds=clock.elapsed,
        stop_reason=stop_reason,
        files=files,
        notes=notes,
    )


def resolve_model(
    model: FormulationSource, formulation: str = "repaired", without: Collection[str] = ()
) -> Formulation:
    if formulation not in (known := ("repaired", "printed", "compact")):
        raise InputError(unknown("formulation", formulation, known))
    if isinstance(model, str) and model.partition(":")[0] in known[:2] and ":" in model:
        formulation, _, model = model.partition(":")
    if model in PAPER_MODELS and formulation != "compact" and not (without and formulation == "printed"):
        return paper_formulation(str(model), formulation, without)
    if without or formulation == "printed":
        if model in PAPER_MODELS or model == "compact" or user_formulation(model) is not None:
            raise InputError("only a paper's model has a printed form, and only its repaired form has corrections.")
    elif model == "compact":
        return COMPACT
    elif model in PAPER_MODELS:
        return replace(COMPACT, paper=str(model))
    elif (own := model if isinstance(model, Formulation) else user_formulation(model)) is not None:
        return own
    raise InputError(unknown("model", model, [*PAPER_MODELS, "compact"]) + ' Your own is named as "file.py:function".')


def default_family(subject: Formulation) -> Family:
    """A printed model answers only for its paper's own problem, and ours for all that they accept."""
    if subject.paper is not None:
        return family_like(subject.paper, is_wide=not subject.name.startswith("printed"))
    if subject.layers is None:
        raise InputError(f"say with --like (in Python, like=) which problem the model is for: {', '.join(PROBLEMS)}.")
    return Family(None, is_wide=True)
