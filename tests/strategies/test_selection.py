"""Whom the strategies choose, on histories whose scores are made up."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from scipy.stats import chisquare

import qas_bench as qb
import toys
from qas_bench.loop.setup import prepare
from qas_strategies.papers.ga import finalists


class Word(qb.Space):
    """A letter picks the rotation of each layer, so no two genotypes build one circuit."""

    class Options(qb.Space.Options):
        length: int = 16

    def sample(self, choose):
        return [choose(str(i), ["rx", "ry", "rz"]) for i in range(self.options.length)]

    def build(self, genotype):
        builder = qb.CircuitBuilder(self.qubits)
        for name in genotype:
            builder.add(name, 0)
        return builder.build()


def make(name, space=Word, settings=None, **options):
    space = space if isinstance(space, dict) else {"name": space}
    sections = {"strategy": {"name": name, **options}, "space": space, "task": {"name": toys.Blobs}}
    return prepare(sections | (settings or {})).strategy


def trial(score, gates=1, **fields):
    defaults = {"index": 0, "round": 0, "genotype": None, "circuit_hash": "", "status": "ok"}
    return qb.Trial(**defaults | fields, score=score, metrics={"gates": gates})


def played(strategy, score, budget, seed=0, gates=lambda genotype: 1):
    """The history of a search in which `score` stands in for training."""
    history, rng = qb.History(strategy.problem), np.random.default_rng(seed)
    proposals = [strategy.space.draw(rng) for _ in range(8)]
    for number in range(budget):
        for given in proposals:
            proposal = given if isinstance(given, qb.Proposal) else qb.Proposal(given)
            genotype = proposal.genotype
            history.append(
                trial(
                    score(genotype),
                    gates(genotype),
                    index=len(history),
                    round=number,
                    genotype=genotype,
                    circuit_hash=strategy.problem.identity(genotype),
                    memo=proposal.memo,
                )
            )
        if len(history) >= budget:
            break
        proposals = strategy.propose(history, strategy.options.batch, rng)
    return history


def count_ry(genotype):
    return genotype.count("ry")


def distance(first, second):
    return sum(a != b for a, b in zip(first, second, strict=True))


@pytest.mark.parametrize("name", ["ga", "local", "roulette", "tpe", "nsga2"])
def test_learns_what_random_search_cannot_find(name):
    # A random word has 11 or more of its 16 letters right with a chance of 0.4%.
    histories = [played(make(name), count_ry, 100, seed) for seed in range(3)]
    assert np.mean([history.best.score for history in histories]) >= 11
    assert np.mean([t.score for history in histories for t in history[-30:]]) > 16 / 3 + 2
    assert all(len({t.circuit_hash for t in history}) == len(history) for history in histories)


def test_finalists_are_distributed_as_in_a_real_tournament():
    exact = Counter(entrants[:2] for entrants in combinations(range(8), 3))
    rng = np.random.default_rng(0)
    drawn = Counter(finalists(8, 3, rng) for _ in range(100 * exact.total()))
    assert drawn.keys() == exact.keys()
    assert chisquare([drawn[k] for k in exact], [100 * n for n in exact.values()]).pvalue > 0.01


def test_ga_mutates_the_winner_and_combines_it_with_the_runner_up():
    strategy = make("ga", pressure=1, batch=2)
    history = played(strategy, lambda genotype: hash(tuple(map(ord, "".join(genotype)))), 8)
    winner, runner_up = (t.genotype for t in sorted(history, key=lambda t: -t.score)[:2])
    mutant, child = strategy.propose(history, 2, np.random.default_rng(0))
    assert distance(mutant, winner) == 1
    assert all(c in pair for c, *pair in zip(child, winner, runner_up, strict=True))


def test_ga_fills_its_population_at_random_first():
    history = played(make("ga", population=30), count_ry, 40)
    nearest = [
        min(distance(t.genotype, earlier.genotype) for earlier in history[: t.index])
        for t in history[1:]
    ]
    assert nearest.index(1) + 1 == 30


def test_roulette_descends_from_a_whole_population():
    history = played(make("roulette", population=30, batch=1, crossover=0), count_ry, 34)
    nearest = [
        min(distance(t.genotype, e.genotype) for e in history[: t.index]) for t in history[1:]
    ]
    assert nearest.index(1) + 1 == 30


def test_ga_moves_across_a_plateau_whatever_the_rounding():
    def wandered(**options):
        noise = np.random.default_rng(0)
        strategy = make("ga", batch=1, **options)
        history = played(strategy, lambda _: 1e-12 * noise.random() / (1 + len(strategy._pool)), 80)
        return min(distance(history[-1].genotype, first.genotype) for first in history[:8])

    assert wandered() > wandered(tie=0) + 2


@pytest.mark.parametrize("name", ["ga", "roulette", "local", "grid"])
def test_a_round_does_not_read_the_whole_history(name, monkeypatch):
    strategy = make(name, {"name": Word, "length": 8})
    history = played(strategy, count_ry, 1000)
    read, fitness = [], qb.Trial.fitness.fget
    monkeypatch.setattr(qb.Trial, "fitness", property(lambda t: read.append(t) or fitness(t)))
    assert strategy.propose(history, 4, np.random.default_rng(0))
    assert len(read) < 100


def test_roulette_gives_the_probabilities_of_the_papers_figure_2():
    fitness = [0.23, 0.54, 0.58, 0.64, 0.64, 0.65, 0.65, 0.69, 0.77, 0.89]
    percent = [3.7, 8.6, 9.2, 10.2, 10.2, 10.4, 10.4, 11.0, 12.3, 14.2]
    probabilities = make("roulette", alpha=0, rescale=False).probabilities(
        list(map(trial, fitness))
    )
    assert (100 * probabilities).round(1).tolist() == percent


def test_roulette_weighs_size_as_in_the_papers_equation_1():
    probabilities = make("roulette", alpha=0.2, rescale=False).probabilities(
        [trial(1, 4), trial(0.5, 0)]
    )
    assert probabilities == pytest.approx(np.array([0.85, 0.6]) / 1.45)


@pytest.mark.parametrize("rescale", [True, False])
def test_roulette_is_sound_for_negative_and_equal_scores(rescale):
    probabilities = make("roulette", rescale=rescale).probabilities
    energies = probabilities([trial(-14.861), trial(-14.860), trial(-14.859)])
    assert 0 < energies[0] < energies[1] < energies[2]
    assert energies == pytest.approx(probabilities([trial(-1), trial(0), trial(1)]))
    small, large = probabilities([trial(-3, gates=2), trial(-3, gates=9)])
    assert small > large > 0
    blind = make("roulette", rescale=rescale, alpha=0).probabilities
    assert blind([trial(0), trial(0)]).tolist() == [0.5, 0.5]


def test_elitist_selection_draws_from_the_fittest_quarter():
    population = list(map(trial, [3, 8, 1, 7, 2, 6, 5, 4]))
    probabilities = make("roulette", selection="elitist").probabilities(population)
    assert probabilities.tolist() == [0, 0.5, 0, 0.5, 0, 0, 0, 0]


def test_local_climbs_one_step_at_a_time_and_restarts_when_stuck():
    history = played(make("local", patience=12), lambda genotype: 0, 40)
    assert [t.index for t in history if t.memo] == [16, 17, 18, 19, 32, 33, 34, 35]
    assert all(distance(t.genotype, history[0].genotype) == 1 for t in history[8:16])
    assert all(distance(t.genotype, history[16].genotype) == 1 for t in history[20:32])


def test_local_restarts_when_every_neighbour_is_known():
    history = played(make("local", {"name": Word, "length": 5}, patience=1000), count_ry, 100)
    restart = next(t for t in history if t.memo)
    assert history.best.score == 5
    assert restart.index > history.best.index


@pytest.mark.parametrize(
    ("settings", "sign"), [({}, -1), ({"objective": "gates"}, -1), ({"objective": "plenty"}, 1)]
)
def test_nsga2_follows_its_second_objective(settings, sign):
    class Plenty(qb.Metric):
        higher_is_better = True

        def measure(self, subject):
            raise NotImplementedError

    strategy = make("nsga2", settings=settings | {"plugins": [Plenty]})
    history, rng = qb.History(strategy.problem), np.random.default_rng(0)
    for past in played(make("random"), lambda genotype: 0, 260):
        past.metrics[settings.get("objective", "gates")] = count_ry(past.genotype)
        history.append(past)
    children = strategy.propose(history, 16, rng)
    assert sign * (np.mean(list(map(count_ry, children))) - 16 / 3) > 2


@pytest.mark.parametrize("name", ["tpe", "nsga2"])
def test_optuna_copes_quietly_with_choices_that_come_and_go(name, capfd):
    class Ragged(Word):
        def sample(self, choose):
            length = choose("length", range(6, 12))
            pool = ["rx", "ry", "rz"] if length % 2 else ["ry", "h"]
            return [choose(str(i), pool) for i in range(length)]

        def choices(self, genotype):
            return {"length": len(genotype), **super().choices(genotype)}

    history = played(make(name, Ragged), count_ry, 48)
    assert all(len(t.genotype) % 2 == 0 for t in history if "h" in t.genotype)
    assert np.mean([t.score for t in history[24:]]) > np.mean([t.score for t in history[:8]])
    assert capfd.readouterr() == ("", "")
