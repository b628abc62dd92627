"""The fitted parameters by name, and what the data cannot say of them."""

import numpy as np

from app.optimizer.explaining import constants
from app.optimizer.problem.nominal import Parameters
from app.optimizer.records import Estimate, ParameterDiagnostics
from app.plant.statement import Statement


def estimates(statement: Statement, fitted: Parameters) -> dict[str, Estimate]:
    parts = zip(statement.uncertain.labels, fitted.value.tolist(), fitted.sd.tolist(), strict=True)
    return {label: Estimate(mean=mean, sd=sd) for label, mean, sd in parts}


def parameter_diagnostics(statement: Statement, fitted: Parameters) -> dict[str, ParameterDiagnostics]:
    labels, prior, sd = statement.uncertain.labels, statement.prior, np.maximum(fitted.sd, 1e-300)
    correlation = (fitted.deviations / sd).T @ (fitted.deviations / sd) - np.eye(len(sd))
    reports = {}
    for index, (label, estimate) in enumerate(estimates(statement, fitted).items()):
        left = sd[index] / prior.sd[index]
        others = [
            labels[i]
            for i in np.flatnonzero(np.abs(correlation[index]) > constants.CONFOUNDED)
            if left > constants.WELL_LEARNED
        ]
        note = None
        if others:
            note = f"The data cannot tell {label} from {' or '.join(others)}. Only their joint effect is known."
        elif estimate.mean in (prior.lower[index], prior.upper[index]) and left < constants.HARDLY_LEARNED:
            note = f"{label} is at its bound. Check the bound, and the model."
        elif abs(estimate.mean - prior.value[index]) > constants.FAR_OFF * prior.sd[index]:
            note = f"{label} is far from its stated value. It may be making up for something that the model lacks."
        elif left > constants.HARDLY_LEARNED:
            note = f"The measurements say little of {label} so far."
        stated = Estimate(mean=prior.value[index], sd=prior.sd[index])
        reports[label] = ParameterDiagnostics(**estimate.model_dump(), stated=stated, confounded_with=others, note=note)
    return reports
