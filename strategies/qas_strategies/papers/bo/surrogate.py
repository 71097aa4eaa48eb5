"""A Gaussian process over circuits: its kernel, its fit and its expected improvement."""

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
    from gpytorch.kernels import Kernel
    from gpytorch.likelihoods import GaussianLikelihood
    from gpytorch.means import ZeroMean

FIT_STEPS = 8
PRIOR_STD = 1.5
"""The standard deviation of each hyperparameter's logarithm about its starting value."""
NOISE_START, NOISE_FLOOR = 0.1, 1e-3
MIN_SCORE_UNIT = 1e-6
"""The unit of scores that all tie. It is so small that the penalty then decides."""


class CircuitKernel(Kernel):  # type: ignore[misc]
    """α exp(-Σ β_i d_i) + ᾱ exp(-Σ β̄_i d̄_i²), where d̄ is d over both circuits' total masses.

    Its inputs are row numbers of the circuits last given to `cover`.

    Attributes:
        log_weights: The logarithms of α and ᾱ.
        log_rates: Those of β and β̄, in units of each distance's median among the first circuits.
    """

    def __init__(self, distances: Array, masses: Array) -> None:
        super().__init__()
        self.log_weights = torch.nn.Parameter(torch.full((2,), np.log(0.5), dtype=torch.double))
        self.log_rates = torch.nn.Parameter(
            torch.full((2, len(distances)), -np.log(len(distances)), dtype=torch.double)
        )
        self._units = np.array(
            [
                [np.median(d[d > 0]) if (d > 0).any() else 1.0 for d in term]
                for term in _terms(distances, masses, masses)
            ]
        )

    def exponents(self, distances: Array, row_masses: Array, column_masses: Array) -> torch.Tensor:
        """The d_i and the d̄_i², in the units of `log_rates`."""
        terms = _terms(distances, row_masses, column_masses)
        return torch.tensor(terms / self._units[..., np.newaxis, np.newaxis])

    def gram(self, exponents: torch.Tensor) -> torch.Tensor:
        """The kernel as the paper has it, which need not be positive semi-definite."""
        decays = self.log_rates.exp().unsqueeze(1) @ exponents.flatten(2)
        terms = (self.log_weights.view(2, 1, 1) - decays).exp()
        return terms.sum(dim=0).view(exponents.shape[2:])

    def cover(self, distances: Array, masses: Array) -> None:
        """Set the input circuits, and clip the negative eigenvalues of their kernel matrix."""
        values, vectors = torch.linalg.eigh(self.gram(self.exponents(distances, masses, masses)))
        self._covariance = vectors * values.clamp(min=0) @ vectors.T

    def forward(
        self, x1: torch.Tensor, x2: torch.Tensor, diag: bool = False, **params: Any
    ) -> torch.Tensor:
        rows, columns = x1[..., 0].long(), x2[..., 0].long()
        if diag:
            return self._covariance[rows, columns]
        return self._covariance[rows.unsqueeze(-1), columns.unsqueeze(-2)]


def _terms(distances: Array, row_masses: Array, column_masses: Array) -> Array:
    both = np.maximum(np.add.outer(row_masses, column_masses), 1e-9)
    return np.array([distances, (distances / both) ** 2])


class Surrogate:
    """A Gaussian process of the scores of `graphs`, fitted from the same start every time.

    The `pending` graphs are being trained. Each is believed to score as predicted (Ginsbourger's
    kriging believer), which lowers the expected improvement near it.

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
        # Asked for together, since a distance caches only the graphs of its last call.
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
        root = _cholesky(gram, self._noise)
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
        """The indices of `count` candidates, chosen one by one for their expected improvement.

        Each chosen one counts as pending from then on.
        """
        mean, covariance = self.predict([*self._pending, *candidates])
        best, pending = self._best, len(self._pending)
        taken: list[int] = []
        for step in range(pending + min(count, len(candidates))):
            if step < pending:
                index = step
            else:
                values = _log_improvement(mean, covariance.diagonal(), best)
                values[taken] = -np.inf
                index = int(values.argmax())
            taken.append(index)
            column = covariance[index]
            covariance = covariance - column.outer(column) / (column[index] + self._noise)
            best = best.maximum(mean[index])
        return [index - pending for index in taken[pending:]]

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
        """The penalties of `graphs`, in the units of the normalised scores."""
        return torch.tensor(list(map(self._penalty, graphs)), dtype=torch.double) / self._unit

    def _fit(self) -> torch.Tensor:
        """Fit the kernel's parameters (maximum a posteriori), and return the fitted noise."""
        exponents = self._kernel.exponents(self._exact, self._masses, self._masses)
        log_noise = torch.nn.Parameter(torch.tensor([np.log(NOISE_START)]))
        parameters = [*self._kernel.parameters(), log_noise]
        start = torch.nn.utils.parameters_to_vector(parameters).detach().numpy()

        def loss(point: Array) -> tuple[float, Array]:
            torch.nn.utils.vector_to_parameters(torch.tensor(point), parameters)
            root = _cholesky(self._kernel.gram(exponents), NOISE_FLOOR + log_noise.exp())
            whitened = torch.linalg.solve_triangular(root, self._targets.unsqueeze(1), upper=False)
            neg_log_likelihood = whitened.square().sum() / 2 + root.diagonal().log().sum()
            parts = torch.autograd.grad(neg_log_likelihood, parameters)
            gradient = torch.cat([part.flatten() for part in parts]).numpy()
            z = (point - start) / PRIOR_STD
            return neg_log_likelihood.item() + z @ z / 2, gradient + z / PRIOR_STD

        bounds = np.add.outer(start, [-4 * PRIOR_STD, 4 * PRIOR_STD])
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
    """Limit torch and BLAS to one thread, so that results do not depend on the thread count."""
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
    """The size of one normalised unit in `scores`, measured on their better half."""
    better = (normalised >= np.median(normalised)) & np.isfinite(scores)
    if not better.any() or not np.ptp(scores[better]):
        return MIN_SCORE_UNIT
    return max(MIN_SCORE_UNIT, float(scores[better].std() / normalised[better].std()))


def _cholesky(gram: torch.Tensor, noise: torch.Tensor) -> torch.Tensor:
    """The Cholesky factor of `gram` plus noise, with more of it if `gram` is indefinite."""
    identity = torch.eye(len(gram), dtype=gram.dtype)
    if torch.linalg.cholesky_ex(gram.detach() + 1e-9 * identity).info:
        noise = noise - torch.linalg.eigvalsh(gram)[0]
    root: torch.Tensor = torch.linalg.cholesky(gram + noise * identity)
    return root


class _Marginals(Model):  # type: ignore[misc]
    """A BoTorch model whose input is its own prediction: a mean and a variance."""

    num_outputs = 1

    def posterior(self, X: torch.Tensor, **options: Any) -> Any:  # noqa: N803
        spread = X[..., 1:].clamp(min=1e-9).sqrt()
        return TorchPosterior(torch.distributions.Normal(X[..., :1], spread))


def _log_improvement(mean: torch.Tensor, variance: torch.Tensor, best: torch.Tensor) -> Array:
    acquisition = LogExpectedImprovement(_Marginals(), best_f=best)
    return np.asarray(acquisition(torch.stack([mean, variance], dim=1).unsqueeze(1)).numpy())
