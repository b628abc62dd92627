"""What is said of a settling time that the readings contradict."""

from app.optimizer.learning.fit import Fit
from app.optimizer.records import Decision, Finding, Notice, SettlingTime
from app.plant.signals import SteadyStateSettings, duration


def settling_time(fit: Fit, timing: SteadyStateSettings) -> SettlingTime | None:
    if fit.settling_shown is None or not timing.uses_transients:
        return None
    better = duration(float(f"{fit.settling_shown:.2g}"))
    note = (
        f"The readings show a settling time of about {better}, and {duration(timing.settling)} is stated. "
        f"Set steady_state.settling_time to {better}."
    )
    is_contradicted = fit.contradicted == timing.settling
    return SettlingTime(stated=timing.settling, shown=fit.settling_shown, note=note if is_contradicted else None)


def with_the_settling_time(decision: Decision, before: Fit, fit: Fit, timing: SteadyStateSettings) -> Decision:
    """One that is too long only slows the search, and is no matter for an operator."""
    found = settling_time(fit, timing)
    if found is None or found.note is None:
        return decision
    is_news, is_too_short = before.contradicted != fit.contradicted, found.stated < found.shown
    notices = [*decision.notices, *[Notice(kind="settling_time_contradicted", message=found.note)] * is_news]
    alarms = [*decision.alarms, *[Finding(kind="settling_time_short", message=found.note)] * is_too_short]
    return decision.model_copy(update={"notices": notices, "alarms": alarms})
