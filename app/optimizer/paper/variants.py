"""The parts that a tuning swaps into the stages. With the default, none of this package is used."""

from dataclasses import replace

from app.optimizer.choosing import safe
from app.optimizer.choosing.context import Context
from app.optimizer.choosing.course import Course
from app.optimizer.choosing.deciding import Policy
from app.optimizer.choosing.moves import Choice
from app.optimizer.choosing.region import Region
from app.optimizer.learning.learner import Technique
from app.optimizer.paper import algorithm
from app.optimizer.paper.criticality import after_criticality_test
from app.optimizer.paper.improvement import improvement_on_the_incumbent
from app.optimizer.paper.ipopt import ipopt
from app.optimizer.paper.likelihood import fit_likelihood
from app.optimizer.paper.rows import RowSurrogate
from app.optimizer.search.search import Tools
from app.plant.tuning import Tuning


def technique_for(tuning: Tuning, *, needs_priors: bool = False) -> Technique:
    technique = Technique(RowSurrogate) if tuning.learn == "functions" else Technique()
    is_plain = tuning.fit == "likelihood" and not needs_priors
    return replace(technique, fit_without_prior=fit_likelihood) if is_plain else technique


def tools_for(tuning: Tuning) -> Tools:
    tools = Tools(ipopt) if tuning.solver == "ipopt" else Tools()
    return replace(tools, acquisition=improvement_on_the_incumbent) if tuning.acquisition == "ei" else tools


def policy_for(tuning: Tuning) -> Policy:
    policy = algorithm if tuning.acceptance == "ratio" else safe

    def tested_first(context: Context, course: Course, region: Region) -> Choice:
        return policy.next_move(context, course, after_criticality_test(context, region))

    return Policy(policy.review, policy.next_move if tuning.criticality is None else tested_first)
