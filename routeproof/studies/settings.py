"""Read and validate a study's settings, from arguments or a TOML file, before any work starts."""

import glob
import os
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import fields, replace
from itertools import islice, product
from pathlib import Path
from typing import Any

from routeproof.formats.options import Options
from routeproof.formats.reading import InstanceSource, read
from routeproof.instances import values
from routeproof.instances.cases import CASES
from routeproof.instances.instance import Instance
from routeproof.instances.native import fingerprint, require_format
from routeproof.instances.solution import Tour
from routeproof.instances.user_rules import RulesSource, UserRules, load_rules
from routeproof.studies.analysis.given_values import given_values
from routeproof.studies.jobs import StudyProblem
from routeproof.studies.plan import Study
from routeproof.studies.solvers.result_folders import has_files, result_solvers
from routeproof.studies.solvers.specifications import read_solvers
from routeproof.studies.solvers.user_command import vrplib_refusals
from routeproof.studies.workers.pools import require_dask
from routeproof.support.errors import InputError, unknown
from routeproof.support.notices import keeping_notices, notice
from routeproof.support.process_trees import usable_cores
from routeproof.validation.rules import check_route

STUDY_FORMAT = "routeproof/study/1"

InstanceEntry = InstanceSource | Mapping[str, Any]

DEFAULTS: dict[str, Any] = {
    "instances": CASES,
    "algorithms": "all",
    "seeds": 3,
    "time_limit": None,
    "iterations": None,
    "timeout": None,
    "proof_time": 30.0,
    "target": 0.01,
    "workers": None,
    "scheduler": None,
    "out": None,
    "results": None,
    "best_known": None,
    "by_iteration": False,
    "rules": None,
    "read": {},
}
_SECONDS_PER_CUSTOMER, _LEAST_SECONDS = 0.02, 0.5  # The time limit of a study that names no limit.
_FOLDER_ADVICE = (
    "this is a folder, and no study's folder given first. For the instances in it, give a pattern such as 'DIR/*.vrp'; "
    "for solutions, give --results LABEL=DIR."
)
_MOST_RUNS, _MOST_WORKERS, _LARGEST_FILE = 2_000_000, 1024, 2**24


@keeping_notices
def plan_study(given: Mapping[str, Any], default_out: str | None = None) -> Study:
    """Build a study from `given`, which has the keys of a study file; None means that a key is not set.

    If the instances are one TOML file, its settings apply wherever `given` has none.
    """
    given = {key: value for key, value in given.items() if value is not None}
    sources = listed(given.get("instances", ()))
    files = [Path(each) for each in sources if isinstance(each, str | os.PathLike) and Path(each).suffix == ".toml"]
    if files and len(sources) > 1:
        raise InputError("a study file stands alone. List the instances in it.", str(files[0]))
    stated = _read_study_file(files[0]) if files else {}
    if files:
        del given["instances"]
    elif "instances" in given:
        given["instances"] = sources
    settings = DEFAULTS | {"out": default_out} | stated | given

    def is_stated(key: str) -> bool:
        return key in stated and key not in given

    def folder(key: str) -> Path:
        return files[0].parent if is_stated(key) else Path()

    def checked(key: str, check: Callable[[Any], Any], is_sentence: bool = False) -> Any:
        try:
            return None if settings[key] is None else check(settings[key])
        except InputError as error:
            named = error if is_sentence else InputError(f'"{key}" {error.cause}')
            raise named.at(str(files[0])) if is_stated(key) else named from None

    time_limit, iterations = checked("time_limit", values.positive), checked("iterations", lambda n: values.whole(n, 1))
    reading = _reading(stated.get("read", {}), files[0].parent if files else Path()) | _reading(
        given.get("read", {}), Path()
    )
    checked("scheduler", require_dask, is_sentence=True)
    if (rules := checked("rules", lambda source: _rules(source, folder("rules")), is_sentence=True)) is not None:
        reading = reading | {"rules": rules}
    makes_runs = "algorithms" in stated | given or settings["results"] is None

    def limit(size: int) -> float | None:
        is_set = time_limit or iterations or not makes_runs
        return time_limit if is_set else max(_SECONDS_PER_CUSTOMER * size, _LEAST_SECONDS)

    study = Study(
        seeds=checked("seeds", _seeds),
        iterations=iterations,
        timeout=checked("timeout", values.positive),
        proof_time=checked("proof_time", values.quantity),
        target=checked("target", _REPORT_SETTINGS["target"]),
        workers=min(checked("workers", lambda count: values.whole(count, 1)) or usable_cores(), _MOST_WORKERS),
        scheduler=settings["scheduler"],
        out=checked("out", lambda path: folder("out") / _path(path)),
        by_iteration=checked("by_iteration", _flag),
        solvers=tuple(checked("algorithms", lambda each: read_solvers(each, folder("algorithms")), True))
        if makes_runs
        else (),
        problems=_problems(
            checked("instances", lambda each: list(_instances(each, folder("instances"), reading)), True),
            limit,
        ),
    )
    study = checked("results", lambda each: _with_results(study, each, folder("results"), time_limit), True) or study
    if not makes_runs and "instances" not in stated | given:
        study = replace(study, problems=tuple(each for each in study.problems if has_files(study.solvers, each)))
    if (table := checked("best_known", lambda path: folder("best_known") / _path(path))) is not None:
        study = replace(study, values=given_values(table, study.problems, reading))
    dialects = sorted({solver.target.dialect for solver in study.solvers if solver.kind == "command"} - {None})
    study = replace(study, vrplib_refusals={dialect: vrplib_refusals(study.problems, dialect) for dialect in dialects})
    _require_runnable(study)
    for problem in (each for each in study.problems if each.instance.rules is not None):
        _try_rules(problem)
    return study


def amended(study: Study, given: Mapping[str, Any]) -> Study:
    """A reopened study with the `given` settings applied. Only settings that need no new run are taken."""
    changes = {}
    for key in sorted(given.keys() & _REPORT_SETTINGS.keys()):
        try:
            changes[key] = _REPORT_SETTINGS[key](given[key])
        except InputError as error:
            raise InputError(f'"{key}" {error.cause}') from None
    if table := changes.pop("best_known", None):
        changes["values"] = study.values | given_values(table, study.problems, given.get("read", {}))  # type: ignore[operator]
    study = replace(study, **changes)
    return _with_results(study, given["results"], Path(), None) if "results" in given else study


def read_instances(entries: Any, options: Mapping[str, Any]) -> list[Instance]:
    return [instance for _, _, instance in _instances(entries, Path(), _reading(options, Path()))]


def _with_results(study: Study, folders: object, start: Path, time_limit: float | None) -> Study:
    """Add folders of solution files as solvers. In a reopened study, a folder replaces one of the same label."""
    for lost in (each.name for each in study.problems if each.is_lost):
        raise InputError(f"solutions cannot be checked without {lost}. Name the instances after the folder.")
    if not (added := result_solvers(folders, start, study.problems, time_limit)):
        raise InputError('"results" names no folder.')
    labels = [each.name for each in added]
    solvers = (*(each for each in study.solvers if each.is_run_here or each.name not in labels), *added)
    for label in (label for label in labels if [each.name for each in solvers].count(label) > 1):
        raise InputError(f'two algorithms are called "{label}". Give each folder a label of its own: LABEL=DIR.')
    return replace(study, solvers=solvers)


def _read_study_file(path: Path) -> dict[str, Any]:
    try:
        if not path.is_file() or path.stat().st_size > _LARGEST_FILE:
            raise InputError("there is no such file, or it is too large for a study file.")
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        require_format({"format": document.pop("format", STUDY_FORMAT)}, STUDY_FORMAT)
        document = {key.replace("-", "_"): value for key, value in document.items()}
        for key in sorted(document.keys() - DEFAULTS.keys()):
            raise InputError(unknown("key", key, DEFAULTS))
        _reading(document.get("read", {}), path.parent)
    except InputError as error:
        raise error.at(str(path)) from None
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"cannot be read as TOML: {error}.", str(path)) from None
    return document


def listed(entries: Any) -> list[Any]:
    return [entries] if isinstance(entries, str | Mapping) or not isinstance(entries, Iterable) else list(entries)


def _path(value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in os.fspath(value):
        raise InputError(f"must be a path, not {values.shown(value)}.")
    return Path(value)


def _rules(source: RulesSource, folder: Path) -> UserRules:
    return load_rules(folder / source if isinstance(source, str | os.PathLike) else source)


def _try_rules(problem: StudyProblem) -> None:
    """Ask the user's rules about a few routes, so that a plain error in them stops the study before it begins."""
    instance = problem.instance
    try:
        for kind, node in islice(product(instance.kinds, instance.customer_nodes.values()), 200):
            check_route(instance, Tour(*kind, (node,)))
    except InputError as error:
        raise error.at(problem.name) from None


def _flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"must be true or false, not {values.shown(value)}.")
    return value


_REPORT_SETTINGS: dict[str, Callable[[Any], Any]] = {
    "proof_time": values.quantity,
    "target": lambda share: values.number(share, 0, 1),
    "out": _path,
    "best_known": _path,
    "by_iteration": _flag,
}


def _seeds(given: Any) -> tuple[int, ...]:
    """The seeds, from a count or from a list of them."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        return tuple(range(values.whole(values.number(given, 1, _MOST_RUNS))))
    if not (seeds := values.sequence(given, values.whole)) or len(set(seeds)) < len(seeds):
        raise InputError("must list at least one seed, and none twice.")
    return seeds


def _reading(options: object, folder: Path) -> dict[str, Any]:
    """Validate keyword arguments for `read`, and resolve the paths of matrices from `folder`."""
    if not isinstance(options, Mapping):
        raise InputError(f'"read" must be a table, not {values.shown(options)}.')
    known = [each.name for each in fields(Options)]
    chosen = {str(key).replace("-", "_"): value for key, value in options.items() if value is not None}
    for key in sorted(chosen.keys() - set(known)):
        raise InputError(unknown("option for reading", key, known))
    return chosen | {key: folder / chosen[key] for key in ("distances", "times") if isinstance(chosen.get(key), str)}


def _instances(entries: Any, folder: Path, reading: dict[str, Any]) -> Iterator[tuple[str, str, Instance]]:
    """Read the instances. Yields each one's name in the study, the stem of its file, and the instance."""
    if not (entries := listed(entries)):
        raise InputError("the study has no instances.")
    for entry in entries:
        own = dict(entry) if isinstance(entry, Mapping) else {"source": entry}
        source, name = own.pop("source", None), own.pop("name", None)
        if not isinstance(source, Instance | str | os.PathLike) or not isinstance(name, str | None):
            raise InputError('an instance must be a file, a case, or a table with one as "source" and text as "name".')
        options = reading | _reading(own, folder)
        for each in _expand(source, folder):
            if not isinstance(each, Instance) and os.path.isdir(each) and each not in CASES:
                raise InputError(_FOLDER_ADVICE, str(each))
            instance, stem = read(each, **options), "" if isinstance(each, Instance) else Path(each).stem
            cut = f"-{instance.num_customers}" if "customers" in own else ""
            yield values.text(name or f"{instance.name or 'instance'}{cut}"), stem, instance


def _expand(source: InstanceSource, folder: Path) -> list[InstanceSource]:
    if isinstance(source, Instance) or (source in CASES and not os.path.isfile(folder / source)):
        return [source]
    if isinstance(source, str) and not os.path.lexists(folder / source) and any(sign in source for sign in "*?["):
        if not (found := sorted(glob.glob(source, root_dir=folder, recursive=True))):
            raise InputError("no file matches this pattern.", source)
        return [folder / path for path in found]
    return [str(folder / source) if isinstance(source, str) else folder / source]


def _problems(
    named: list[tuple[str, str, Instance]], time_limit: Callable[[int], float | None]
) -> tuple[StudyProblem, ...]:
    """Give each instance a unique name. Duplicates are dropped, since they would count twice in every test."""
    problems: dict[str, StudyProblem] = {}
    names: set[str] = set()
    for name, stem, instance in named:
        if (key := fingerprint(instance)) in problems:
            notice("", f"{name} is left out: it is the same as {problems[key].name}.")
            continue
        unique = next(each for n in range(len(names) + 1) if (each := f"{name} ({n + 1})" if n else name) not in names)
        names.add(unique)
        problems[key] = StudyProblem(unique, key, instance, time_limit(instance.num_customers), stem)
    return tuple(problems.values())


def _require_runnable(study: Study) -> None:
    if (count := len(study.problems) * len(study.solvers) * len(study.seeds)) > _MOST_RUNS:
        raise InputError(f"the study has {count:,} runs, and the most is {_MOST_RUNS:,}.")
    limits = {"time_limit": study.problems[0].time_limit, "iterations": study.iterations}
    for solver in study.solvers:
        for name, limit in limits.items():
            if solver.kind == "command" and limit is None and name in solver.target.placeholders:
                raise InputError(f"it names {{{name}}}, but the study sets none.", f'the command "{solver.name}"')
    longest = max(problem.time_limit or 0 for problem in study.problems)
    if study.timeout is not None and study.timeout <= longest:
        raise InputError(f"the timeout, which ends a run that hangs, must be above the time limit of {longest:g} s.")
    refusals = [study.refusal(problem, solver) for problem in study.problems for solver in study.solvers]
    if all(refusals):
        raise InputError(f"there is nothing to run. {refusals[0]}")
