"""A Gaussian process over circuits, and the expected improvement that it promises."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
import torch
from scipy.optimize import minimize
from scipy.stats import norm, rankdata
from threadpoolctl import ThreadpoolController

from qas_bench import Array
from qas_strategies.papers.bo.distances import Distance, Graphs
from qas_strategies.papers.bo.graph import Graph

with warnings.catch_warnings():
    # GPyTorch compiles a few functions with torch.jit, which says that it is deprecated.
    warnings.filterwarnings("ignore", message=".*torch.jit.script")
    from botorch.acquisition.analytic import LogExpectedImprovement
    from botorch.models import SingleTaskGP
    from botorch.models.model import Model
    from botorch.posteriors import TorchPosterior
    from gpytorch.likelihoods import GaussianLikelihood
    from gpytorch.means import ZeroMean

    from qas_strategies.papers.bo.kernel import CircuitKernel

FIT_STEPS = 8
PRIOR_SPREAD = 1.5
"""The standard deviation of each hyperparameter's logarithm about its starting value."""
NOISE_START, NOISE_FLOOR = 0.1, 1e-3
MIN_SCORE_UNIT = 1e-6
"""Where the best scores all tie, the penalty decides."""


class Surrogate:
    """A model of the scores of `graphs`, fitted from the same start every time.

    The `pending` graphs are being trained. Each is believed to score as predicted (Ginsbourger's
    kriging believer), which leaves less to hope for near it.

    The part of a score that is a known `penalty` is not modelled, but added back to the scores and
    taken off each prediction.
    """

    def __init__(
        self,
        distance: Distance,
        graphs: Graphs,
        scores: Sequence[float],
        pending: Graphs = (),
        penalty: Callable[[Graph], float] = lambda graph: 0.0,
    ) -> None:
        self._distance, self._graphs, self._pending = distance, graphs, pending
        known = len(graphs)
        # Asked for together, since a distance remembers only the graphs of its last call.
        self._exact_with_pending = distance.among([*graphs, *pending])
        self._exact = self._exact_with_pending[:, :known, :known]
        self._masses = distance.masses(graphs)
        unpenalised = np.add(scores, list(map(penalty, graphs)))
        # Ranks make scores of any scale, with outliers, ties or failures, standard normal.
        self._targets = torch.tensor(norm.ppf(rankdata(unpenalised) / (len(scores) + 1)))
        self._penalty, self._unit = penalty, _score_unit(unpenalised, self._targets.numpy())
        self._kernel = CircuitKernel(self._exact, self._masses)
        self._noise = self._fit()
        self._best = (self._targets - self._penalties(graphs)).max()

    def screen(self) -> Callable[[Graphs], Array]:
        """A function that estimates the log expected improvement, and solves no transport."""
        taken, known = [*self._graphs, *self._pending], len(self._graphs)
        estimate = self._distance.estimator(taken, self._exact_with_pending)
        taken_masses = self._distance.masses(taken)

        def covariance(graphs: Graphs) -> torch.Tensor:
            masses = self._distance.masses(graphs)
            return self._kernel.gram(self._kernel.exponents(estimate(graphs), masses, taken_masses))

        gram = covariance(taken)
        root = _root(gram, self._noise)
        weights = torch.cholesky_solve(self._targets.unsqueeze(1), root[:known, :known])[:, 0]
        believed = gram[known:, :known] @ weights - self._penalties(self._pending)
        best = torch.cat([self._best.unsqueeze(0), believed]).max()
        prior = self._kernel.log_weights.exp().sum()

        def improvement(graphs: Graphs) -> Array:
            cross = covariance(graphs)
            explained = torch.linalg.solve_triangular(root, cross.T, upper=False).square().sum(0)
            mean = cross[:, :known] @ weights - self._penalties(graphs)
            return _log_improvement(mean, prior - explained, best)

        return improvement

    def choose(self, candidates: Graphs, count: int) -> list[int]:
        """The places of `count` candidates, each the most promising given those before it.

        Each chosen one counts as pending from then on.
        """
        mean, covariance = self.predict([*self._pending, *candidates])
        best, pending = self._best, len(self._pending)
        taken: list[int] = []
        for place in range(pending + min(count, len(candidates))):
            if place >= pending:
                values = _log_improvement(mean, covariance.diagonal(), best)
                values[taken] = -np.inf
                place = int(values.argmax())
            taken.append(place)
            column = covariance[place]
            covariance = covariance - column.outer(column) / (column[place] + self._noise)
            best = best.maximum(mean[place])
        return [place - pending for place in taken[pending:]]

    def predict(self, candidates: Graphs) -> tuple[torch.Tensor, torch.Tensor]:
        """The posterior mean and covariance of the candidates' normalised scores."""
        graphs, known = [*self._graphs, *candidates], len(self._graphs)
        self._kernel.cover(self._distance.among(graphs), self._distance.masses(graphs))
        rows = torch.arange(len(graphs), dtype=torch.double).unsqueeze(1)
        likelihood = GaussianLikelihood().double()
        likelihood.noise = self._noise
        with warnings.catch_warnings():
            # BoTorch would have row numbers scaled to the unit interval.
            warnings.filterwarnings("ignore", message="Data .* is not")
            model = SingleTaskGP(
                rows[:known],
                self._targets.unsqueeze(1),
                likelihood=likelihood,
                covar_module=self._kernel,
                mean_module=ZeroMean(),
                outcome_transform=None,
            )
        with torch.no_grad():
            posterior = model.posterior(rows[known:]).distribution
            return posterior.mean - self._penalties(candidates), posterior.covariance_matrix

    def _penalties(self, graphs: Graphs) -> torch.Tensor:
        """Those of `graphs`, in the units of the normalised scores."""
        return torch.tensor(list(map(self._penalty, graphs)), dtype=torch.double) / self._unit

    def _fit(self) -> torch.Tensor:
        """Move the kernel's parameters towards their posterior mode, and give the noise there."""
        exponents = self._kernel.exponents(self._exact, self._masses, self._masses)
        log_noise = torch.nn.Parameter(torch.tensor([np.log(NOISE_START)]))
        parameters = [*self._kernel.parameters(), log_noise]
        start = torch.nn.utils.parameters_to_vector(parameters).detach().numpy()

        def loss(point: Array) -> tuple[float, Array]:
            torch.nn.utils.vector_to_parameters(torch.tensor(point), parameters)
            root = _root(self._kernel.gram(exponents), NOISE_FLOOR + log_noise.exp())
            white = torch.linalg.solve_triangular(root, self._targets.unsqueeze(1), upper=False)
            misfit = white.square().sum() / 2 + root.diagonal().log().sum()
            slope = torch.cat([g.flatten() for g in torch.autograd.grad(misfit, parameters)])
            away = (point - start) / PRIOR_SPREAD
            return misfit.item() + away @ away / 2, slope.numpy() + away / PRIOR_SPREAD

        bounds = np.add.outer(start, [-4 * PRIOR_SPREAD, 4 * PRIOR_SPREAD])
        options = {"maxfun": FIT_STEPS}
        with torch.enable_grad():
            # Per trial, so that the optimiser's first step has a sensible length.
            found = minimize(
                lambda point: tuple(part / len(self._targets) for part in loss(point)),
                start,
                jac=True,
                method="L-BFGS-B",
                bounds=bounds,
                options=options,
            )
        torch.nn.utils.vector_to_parameters(torch.tensor(found.x), parameters)
        self._kernel.requires_grad_(False)
        return NOISE_FLOOR + log_noise.detach().exp()


@contextmanager
def one_thread() -> Iterator[None]:
    """Matrices this small gain nothing from threads, and their number would change the bits."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with _thread_pools().limit(limits=1, user_api="blas"):
            yield
    finally:
        torch.set_num_threads(threads)


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()


def _score_unit(scores: Array, normalised: Array) -> float:
    """What one unit of the `normalised` scores is worth among the better half of the `scores`."""
    better = (normalised >= np.median(normalised)) & np.isfinite(scores)
    if not better.any() or not np.ptp(scores[better]):
        return MIN_SCORE_UNIT
    return max(MIN_SCORE_UNIT, float(scores[better].std() / normalised[better].std()))


def _root(gram: torch.Tensor, noise: torch.Tensor) -> torch.Tensor:
    """The Cholesky factor of `gram` plus noise, with more of it if `gram` is indefinite."""
    identity = torch.eye(len(gram), dtype=gram.dtype)
    if torch.linalg.cholesky_ex(gram.detach() + 1e-9 * identity).info:
        noise = noise - torch.linalg.eigvalsh(gram)[0]
    root: torch.Tensor = torch.linalg.cholesky(gram + noise * identity)
    return root


class _Marginals(Model):  # type: ignore[misc]
    """Hands predictions that are already made to BoTorch: an input is a mean and a variance."""

    num_outputs = 1

    def posterior(self, X: torch.Tensor, **options: Any) -> Any:  # noqa: N803
        spread = X[..., 1:].clamp(min=1e-9).sqrt()
        return TorchPosterior(torch.distributions.Normal(X[..., :1], spread))


def _log_improvement(mean: torch.Tensor, variance: torch.Tensor, best: torch.Tensor) -> Array:
    acquisition = LogExpectedImprovement(_Marginals(), best_f=best)
    return np.asarray(acquisition(torch.stack([mean, variance], dim=1).unsqueeze(1)).numpy())
