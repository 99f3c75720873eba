"""The benchmark's report, as tables or as JSON."""

from __future__ import annotations

from collections import Counter
from dataclasses import asdict
from typing import Any

from scipplugin.cli.display.tables import percent, plain_text, print_table
from scipplugin.experiments.benchmark import summary
from scipplugin.experiments.benchmark.methods import ABLATIONS
from scipplugin.experiments.benchmark.results import Record
from scipplugin.experiments.benchmark.summary import Comparison, Ratio, Section
from scipplugin.experiments.cases.agreement import TOLERANCE
from scipplugin.experiments.cases.base import HANDLER, PLAIN, Outcome, relative_gap

_MACHINE = (
    "{hardware}; scipplugin {scipplugin}, SCIP {scip}, PySCIPOpt {pyscipopt}, NumPy {numpy}, "
    "Python {python}"
)
_LEGEND = f"""
A run that proved nothing counts as the time limit; the gap that it left is in brackets.
Means of seconds and nodes are geometric, with shifts of {summary.TIME_SHIFT:g} and \
{summary.NODE_SHIFT:g}; MB is the peak memory.
A speed-up is the plain geometric mean of the method's seconds over the handler's. It is marked
> if the method left a run unsolved, < if the handler did, and ~ if both did.
A loss is an instance that takes us longer or, if neither ends, leaves a clearly worse gap."""


def print_report(records: list[Record], sections: list[Section]) -> None:
    for machine in dict.fromkeys(_MACHINE.format_map(record.machine) for record in records):
        print(plain_text(machine))
    for section in sections:
        title = f"{section.suite}: time limit {section.time_limit:g} s, gap {section.gap:g}"
        print(f"\n== {plain_text(title)} ==\n")
        _print_section(section)
    print(_LEGEND)
    declined = (record.outcome.message for record in records if record.outcome.status == "declined")
    for message, count in Counter(declined).items():
        print(f"Left out ({count}): {plain_text(message)}.")
    for line in (line for section in sections for line in section.drifts()):
        print(f"Within the solver's feasibility tolerance: {plain_text(line)}.")
    faults = [f"FAILED {line}" for section in sections for line in section.failures()]
    faults += [f"DISAGREE {line}" for section in sections for line in section.disagreements()]
    agreed = f"All values, bounds and known optima agree to a relative {TOLERANCE:g}."
    print("", *map(plain_text, faults or [agreed]), sep="\n")


def report_json(records: list[Record], sections: list[Section]) -> dict[str, Any]:
    suites = [
        {
            "suite": section.suite,
            "time_limit": section.time_limit,
            "gap": section.gap,
            "methods": [asdict(section.summary(method)) for method in section.methods],
            "comparisons": [asdict(comparison) for comparison in section.comparisons()],
            "disagreements": section.disagreements(),
            "failures": section.failures(),
        }
        for section in sections
    ]
    return {"suites": suites, "runs": [record.as_json() for record in records]}


def _print_section(section: Section) -> None:
    _print_instances(section)
    for name, naive in section.runs("naive").items():
        own = section.outcomes[name].get(HANDLER)
        if own is not None and own.value is not None and naive.value:
            ratio = own.value / naive.value
            print(f"{plain_text(name)}: the handler's value is {ratio:.3g} times naive's")
    if ablations := [method for method in section.methods if method in ABLATIONS]:
        print()
        _print_seconds(section, [HANDLER, *ablations])
    print()
    _print_means(section)
    if comparisons := section.comparisons():
        print()
        _print_comparisons(comparisons)
    if section.suite == "growth":
        print()
        _print_growth(section)


def _print_instances(section: Section) -> None:
    """Seconds for every method, and the rest for the handler."""
    methods = [method for method in section.methods if method not in ABLATIONS]
    rows = []
    for name, runs in section.outcomes.items():
        own = runs.get(HANDLER, Outcome("absent"))
        rows.append(
            [
                name,
                section.best(name),
                *(_seconds(runs.get(method)) for method in methods),
                own.nodes,
                percent(section.root_gap(name, own)),
                percent(summary.callback_share(own), 0),
                _whole(own.megabytes),
            ]
        )
    headers = [f"{method} s" for method in methods]
    print_table(["instance", "best", *headers, "nodes", "root gap", "callbacks", "MB"], rows)


def _print_seconds(section: Section, methods: list[str]) -> None:
    rows = [
        [name, *(_seconds(runs.get(method)) for method in methods)]
        for name, runs in section.outcomes.items()
        if runs.keys() & methods[1:]
    ]
    print_table(["instance", *(f"{method} s" for method in methods)], rows)


def _print_means(section: Section) -> None:
    rows = [
        [
            mean.method,
            f"{mean.solved}/{mean.runs}",
            _rounded(mean.seconds),
            _whole(mean.nodes),
            percent(mean.root_gap),
            percent(mean.callback_share, 0),
            _whole(mean.megabytes),
        ]
        for mean in map(section.summary, section.methods)
    ]
    print_table(["method", "solved", "seconds", "nodes", "root gap", "callbacks", "MB"], rows)


def _print_comparisons(comparisons: list[Comparison]) -> None:
    rows = [
        [
            each.method if each.ours == HANDLER else f"{each.method}, for {each.ours}",
            *_ratio(each.speed_up),
            *_ratio(each.hard_speed_up),
            None if each.worst_slowdown is None else f"{each.worst_slowdown:.2f}x",
            each.worst_instance,
            len(each.losses),
        ]
        for each in comparisons
    ]
    hard = f"where over {summary.HARD_SECONDS:g} s"
    print_table(["against", "speed-up", "of", hard, "of", "worst slowdown", "on", "losses"], rows)
    for each in comparisons:
        if each.losses and each.method in (PLAIN, summary.FASTER_PEER):
            print(plain_text(f"{each.ours} loses to {each.method} on {', '.join(each.losses)}"))


def _print_growth(section: Section) -> None:
    """The cost of a round, and its ratio to that of the size before with the same seed."""
    rows = []
    before: dict[tuple[str, str], float] = {}
    for name, outcome in section.runs(HANDLER).items():
        seconds = summary.seconds_a_round(outcome)
        series = name.partition("-")[0], name.partition("/")[2]
        growth = f"{seconds / before[series]:.1f}x" if seconds and series in before else None
        if seconds:
            before[series] = seconds
        milliseconds = None if seconds is None else f"{1000 * seconds:.2f}"
        rows.append(
            [
                name,
                _seconds(outcome),
                outcome.rounds,
                milliseconds,
                growth,
            ]
        )
    print_table(["instance", "seconds", "rounds", "ms a round", "growth"], rows)


def _seconds(outcome: Outcome | None) -> str | None:
    if outcome is None:
        return None
    if outcome.seconds is None:
        return outcome.status
    if outcome.solved:
        return _rounded(outcome.seconds)
    if outcome.status == "feasible":
        return f"(value {outcome.value:.6g})"
    left = percent(relative_gap(outcome.bound, outcome.value)) or "open"
    return f">{outcome.seconds:.1f} ({left})"


def _ratio(ratio: Ratio | None) -> tuple[str | None, int]:
    if ratio is None:
        return None, 0
    mark = ("", ">", "<", "~")[bool(ratio.unsolved) + 2 * bool(ratio.handler_unsolved)]
    return f"{mark}{ratio.value:.{2 if ratio.value < 10 else 1}f}x", ratio.instances


def _rounded(seconds: float) -> str:
    return f"{seconds:.{4 if seconds < 0.01 else 3 if seconds < 0.1 else 2}f}"


def _whole(value: float | None) -> int | None:
    return None if value is None else round(value)
