"""Random families and models for the tests of the likelihood."""

from dataclasses import replace
from random import Random

import numpy as np
from helpers import random_problem, random_ranking

from ilpdtl.likelihood.clock import Clock, Pace
from ilpdtl.likelihood.evidence import Traits, classify, weigh
from ilpdtl.likelihood.families import Family
from ilpdtl.likelihood.model import Model
from ilpdtl.likelihood.process import Sampling


def random_case(seed, species, genes, busy=1.0, slices=None):
    """A family and a model of one class. Those of odd seeds have heights and a clock."""
    random, problem = Random(seed), random_problem(seed, species, genes, reroot=seed % 3 == 0)
    numbers = np.random.default_rng(seed)
    missing = [random.choice((0, 0, 0.3)) for _ in problem.species.leaves]
    sampling = Sampling(tuple(missing), random.randint(1, min(problem.clades.size, 6)))
    model = Model.first(problem.species, random_ranking(problem.species, random), sampling)
    model = replace(
        model,
        trends=numbers.uniform(-0.5, 0.5, model.trends.shape),
        lengths=model.lengths * numbers.uniform(0.2, 2, model.lengths.shape),
        rates=(model.rates > 0) * busy * numbers.uniform(0.1, 1, model.rates.shape),
        branch_factors=numbers.uniform(0.3, 2, model.branch_factors.shape),
    )
    model = model.with_slices(slices)
    family = Family.exact(problem, numbers.uniform(-2, 0, len(problem.clades.split_left)))
    if seed % 2 and model.ranking:
        clock = Clock.first(model.ranking, 0.02, [0.1])
        clock = replace(clock, log_heights=clock.log_heights + numbers.uniform(-0.3, 0.3, len(model.ranking)))
        model = replace(model, clock=replace(clock, spread=0.5))
        family = replace(
            family, heights=numbers.uniform(0, 1, len(family.graph.base)), first_pace=Pace(0.2, 1.1)
        )
    return family, model


def weighed(family, model, moved=()):
    traits = classify([family], Traits.first([family], model), model)[1]
    return weigh([family], traits, model, moved)


def log_likelihood(family, model):
    return classify([family], Traits.first([family], model), model)[0][0]
