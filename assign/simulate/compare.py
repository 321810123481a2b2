"""Run policies side by side, each in its paper's experiment."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any

from assign.errors import InputError
from assign.options import Option, read_options
from assign.registry import describe, names
from assign.simulate import experiments
from assign.simulate.city import City
from assign.simulate.experiment import Experiment, Trial
from assign.simulate.results import Estimate, Results, Row, Section

RUNS = Option("runs", int, None, "How often each policy is run, each time in a new world.", 1, 10_000)
SEED = Option("seed", int, 0, "The same seed gives the same results.", 0, 2**53)

Progress = Callable[[int, int], object]
_Line = tuple[Any, list[Trial]]


def compare(
    city: City,
    policies: Sequence[str] = (),
    *,
    experiment: str | None = None,
    settings: Mapping[str, Any] | None = None,
    sweep: str | None = None,
    values: Sequence[Any] = (),
    runs: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Results:
    """Measure `policies`, or with none named, all that `experiment` can run.

    `settings` holds options of the experiments and of the policies. `sweep` names one more, which takes
    each of `values` in turn, or else the paper's values. `progress(done, total)` is called after each run.
    """
    settings, seed = dict(settings or {}), SEED.read(seed)
    groups = _groups(policies, experiment)
    if all(study.name != "wave" for study, _ in groups):
        settings.pop("world", None)  # the other experiments have one world each
    given = [*settings, *([sweep] if sweep else [])]
    _refuse_unknown(groups, given)
    plans = []
    for study, members in groups:
        count = study.runs if runs is None else RUNS.read(runs)
        points = product(_sweep_values(study, members, sweep, values), members)
        lines = [
            (value, _trials(city, study, member, settings | ({sweep: value} if sweep else {}), seed, count))
            for value, member in points
        ]
        plans.append((study, lines))
    _refuse_idle(plans, given)
    total = sum(len(trials) for _, lines in plans for _, trials in lines)
    done = iter(range(1, total + 1))
    sections = [
        _measure(study, lines, sweep, lambda: progress and progress(next(done), total))
        for study, lines in plans
    ]
    return Results(city.name, seed, tuple(sections))


def contenders(study: Experiment) -> list[str]:
    """Every policy and yardstick that an experiment can run."""
    families = study.families or (study.name,)
    return [name for name in names() if describe(name).family in families] + list(study.yardsticks)


def _groups(policies: Sequence[str], experiment: str | None) -> list[tuple[Experiment, list[str]]]:
    wanted = list(dict.fromkeys([policies] if isinstance(policies, str) else policies))
    if experiment or not wanted:
        study = experiments.experiment(experiment or "wave")
        able = contenders(study)
        if strangers := [name for name in wanted if name not in able]:
            raise InputError(
                f"The {study.name} experiment cannot run {strangers[0]!r}; choose from {', '.join(able)}"
            )
        return [(study, wanted or able)]
    families: dict[str, list[str]] = {}
    for name in wanted:
        families.setdefault(_family(name, families), []).append(name)
    return [(experiments.experiment(family), members) for family, members in families.items()]


def _family(name: str, likely: Mapping[str, object]) -> str:
    if name not in names():
        for family in [*likely, *experiments.EXPERIMENTS]:
            if name in experiments.experiment(family).yardsticks:
                return family
    return describe(name).family


def _policy_options(study: Experiment, member: str) -> tuple[Option, ...]:
    return () if member in study.yardsticks else describe(member).options


def settings_of(study: Experiment, members: list[str]) -> dict[str, Option]:
    """The options of an experiment and of these policies."""
    options = [option for member in members for option in _policy_options(study, member)]
    return {option.name: option for option in (*options, *study.options)}


def _refuse_unknown(groups: list[tuple[Experiment, list[str]]], given: list[str]) -> None:
    known = sorted({name for study, members in groups for name in settings_of(study, members)})
    if unknown := [name for name in given if name not in known]:
        raise InputError(f"There is no setting {unknown[0]!r}; choose from {', '.join(known)}")


def _refuse_idle(plans: list[tuple[Experiment, list[_Line]]], given: list[str]) -> None:
    """A setting that changes nothing would pass for a finding that it does not matter."""
    used = {name for study, lines in plans for _, trials in lines for name in _in_effect(study, trials[0])}
    if idle := [name for name in given if name not in used]:
        meaning = next(o.help for study, _ in plans for o in study.options if o.name == idle[0])
        raise InputError(f"Setting {idle[0]} has no effect with the other settings. {meaning}")


def _in_effect(study: Experiment, trial: Trial) -> dict[str, Any]:
    options = {name: value for name, value in trial.options.items() if name not in trial.settings}
    return {**study.in_effect(trial.settings), **options}


def _sweep_values(
    study: Experiment, members: list[str], sweep: str | None, values: Sequence[Any]
) -> list[Any]:
    if sweep is None:
        return [None]
    option = settings_of(study, members).get(sweep)
    if option is None:
        raise InputError(f"The {study.name} experiment has no setting {sweep!r} to sweep")
    if not len(values) and sweep not in study.sweeps:
        raise InputError(
            f"Give the values to sweep {sweep} over; only {', '.join(study.sweeps)} have their own"
        )
    return list(
        dict.fromkeys(option.read(value) for value in (values if len(values) else study.sweeps[sweep]))
    )


def _trials(
    city: City, study: Experiment, member: str, given: dict[str, Any], seed: int, runs: int
) -> list[Trial]:
    own = {option.name: given[option.name] for option in study.options if option.name in given}
    settings = read_options(study.name, study.options, own)
    options = {o.name: o.read(given[o.name]) for o in _policy_options(study, member) if o.name in given}
    return [Trial(city, member, settings, options, seed, run) for run in range(runs)]


def _measure(study: Experiment, lines: list[_Line], sweep: str | None, tick: Callable[[], object]) -> Section:
    rows = []
    taken: defaultdict[str, set[Any]] = defaultdict(set)
    for value, trials in lines:
        outcomes = []
        for trial in trials:
            outcomes.append(study.run(trial))
            tick()
        estimates = {
            m.name: Estimate.of([outcome.get(m.name) for outcome in outcomes]) for m in study.metrics
        }
        rows.append(Row(trials[0].policy, value, {name: e for name, e in estimates.items() if e}))
        for name, setting in _in_effect(study, trials[0]).items():
            taken[name].add(setting)
    settings = {name: seen.pop() for name, seen in taken.items() if len(seen) == 1 and name != sweep}
    metrics = tuple(m for m in study.metrics if any(m.name in row.metrics for row in rows))
    return Section(study.name, study.title, settings, len(lines[0][1]), sweep, metrics, tuple(rows))
