"""The benefit report, as its reader gets it."""

from collections.abc import Iterator
from datetime import UTC

from app.cli.pages.onoff import comparison_lines
from app.cli.pages.parts import Grid, Plot, Section, Text, band
from app.cli.wording import amount, counted, duration, moment, percent, ranked, value_text
from app.optimizer.records import Estimate
from app.service.reporting.records import Report


def benefit_sections(report: Report) -> Iterator[Section]:
    benefit, unit = report.benefit, report.benefit.unit
    counts = f"{counted(benefit.measurements, 'measurement')} over {duration(benefit.seconds_counted)}"
    lost = amount(benefit.below_baseline, unit, 2)
    losses = (
        f"The plant lost {lost} while it explored or did worse, which is taken off. " if benefit.below_baseline else ""
    )
    if benefit.start_costs:
        losses += f"Starting units cost {amount(benefit.start_costs, unit)}, which is taken off. "
    method = (
        f"The gain in {report.objective} over the baseline, at the same disturbances and prices, from {counts}. "
        f"{losses}The figure after ± is one standard deviation, and allows for changes that nobody measured."
    )
    summary = [Text(f"{moment(report.start)} to {moment(report.end)}", "quiet")]
    summary.append(Text(f"Benefit: {_estimate(benefit.from_setpoints, unit)} from setpoints", "lead"))
    if benefit.from_hand_moves.mean or benefit.from_hand_moves.sd:
        by_hand, total = _estimate(benefit.from_hand_moves, unit), _estimate(benefit.total, unit)
        summary.append(Text(f"From moves by hand: {by_hand}. Both together: {total}."))
    if benefit.measurements:
        summary.append(Text(method))
    yield Section("", [*summary, *(Text(note, "quiet") for note in report.notes)])

    if curve := benefit.cumulative:
        edges = ([point.from_setpoints.mean + side * point.from_setpoints.sd for point in curve] for side in (-2, 0, 2))
        times = [point.time.astimezone(UTC).replace(tzinfo=None).isoformat() for point in curve]
        plot = Plot(band(times, *edges), "UTC", unit or "gain")
        yield Section(
            "Cumulative gain from setpoints", [plot, Text("The band is two standard deviations either way.", "quiet")]
        )
    for test in report.onoff_tests:
        yield Section(f"On/off test {test.id}", [Text(line) for line in comparison_lines(test)])
    if report.limits:
        rate = report.objective_unit
        rows = [["Limit", "1% of it", "Easing it by that is worth", "Back-off", "The back-off costs"]]
        for limit in report.limits:
            worth = limit.worth_of_one_percent
            eased = [amount(worth / limit.shadow_price, digits=2), amount(worth, rate, 2)] if worth else ["0", ""]
            backoff = (
                [amount(limit.backoff, digits=2), amount(limit.backoff_cost, rate, 2)] if limit.backoff else ["", ""]
            )
            rows.append([ranked(limit.name, report.ranks), *eased, *backoff])
        yield Section(
            "What the limits cost", [Grid(rows), Text("At the best point known when the period ended.", "quiet")]
        )

    whole = sum(report.seconds_in_mode.values()) or 1.0
    rows = [["Mode", "Time", "Share", "Gain, with moves by hand"]]
    for mode, seconds in report.seconds_in_mode.items():
        gained = _estimate(benefit.by_mode[mode], unit) if mode in benefit.by_mode else ""
        rows.append([mode, duration(seconds), percent(seconds / whole), gained])
    answers = report.proposals
    proposals = f"Proposals: {answers.made} made, {answers.approved} approved and {answers.rejected} rejected."
    grades = ", ".join(f"{name} {duration(seconds)}" for name, seconds in report.seconds_in_grade.items())
    yield Section("How it was run", [Grid(rows), Text(proposals), *[Text(f"Grades: {grades}.")] * bool(grades)])
    if report.seconds_past_limit:
        rows = [[ranked(name, report.ranks), duration(seconds)] for name, seconds in report.seconds_past_limit.items()]
        rows.insert(0, ["Limit", "Time"])
        if ramps := report.seconds_on_ramps:
            cells = [
                "Besides, while changing grade",
                *(duration(ramps.get(name, 0)) for name in report.seconds_past_limit),
            ]
            rows = [[*row, cell] for row, cell in zip(rows, cells, strict=True)]
        yield Section(
            "Time past a limit", [Grid(rows), Text("Estimated, with the noise of the readings taken out.", "quiet")]
        )
    rows = [[": ".join(filter(None, (a.kind, a.variable))), str(a.count), duration(a.seconds)] for a in report.alarms]
    yield Section("Alarms", [Grid([["Alarm", "Times", "In all"], *rows]) if rows else Text("None.")])
    if benefit.baselines:
        yield Section("Baseline", [Text(line) for line in _baseline_lines(report)])


def _baseline_lines(report: Report) -> Iterator[str]:
    for baseline in report.benefit.baselines:
        point = ", ".join(f"{name} = {value_text(value, 5)}" for name, value in baseline.inputs.items())
        why = (
            f"Set by {baseline.set_by}: {baseline.reason}"
            if baseline.reason
            else "The plant ran there when switched on."
        )
        is_a_later_grade = not baseline.reason and baseline is not report.benefit.baselines[0]
        why = "It is the first point known to meet that grade's limits." if is_a_later_grade else why
        yield f"{moment(baseline.set_at)}{f', for {baseline.grade}' * bool(baseline.grade)}: {point}. {why}"


def _estimate(estimate: Estimate, unit: str | None) -> str:
    if not (estimate.mean or estimate.sd):
        return "none"
    return f"{amount(estimate.mean)} ± {amount(estimate.sd, unit, 2)}"
