"""Parts of sentences."""

from app.optimizer.problem.problem import Problem


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def capital(text: str) -> str:
    return text[0].upper() + text[1:]


def amount_of(problem: Problem, value: float) -> str:
    figure = f"{value:,.0f}" if 100 <= value < 1e12 else f"{value:.2g}" if value < 10 else f"{value:.3g}"
    return " ".join(filter(None, [figure, problem.definition.objective_unit]))


def effect_of(problem: Problem, gain: float) -> str:
    """Such as 'add 5 EUR/h to profit'."""
    amount, objective = amount_of(problem, gain), problem.row_name(0)
    return f"add {amount} to {objective}" if problem.statement.sign < 0 else f"take {amount} off {objective}"
