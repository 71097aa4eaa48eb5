"""The base of every task on classical data."""

import hashlib
import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

import qas_bench as qb
from qas_tasks.classification import encodings, jitter, scoring, splits
from qas_tasks.classification.folds import Fold, Part, concatenated_weights, make_folds
from qas_tasks.classification.options import ClassifierOptions
from qas_tasks.classification.preprocessing import Features, signs_matter
from qas_tasks.classification.readout import LinearReadout, ReadoutEvidence, WeightedEvidence
from qas_tasks.classification.samples import UNSEEN, Classes, Samples, numeric_rows, select_classes
from qas_tasks.classification.scale_and_bias import ScaleAndBias, ScaledClassification

_MAX_CANDIDATE_ROWS = 1000
"""The most rows that a candidate's linear readout is fitted on."""
_MAX_WINNER_ROWS = 10_000
"""The most rows that the winner's is fitted on."""
_FINAL_STEPS = 8
_FINAL_BATCH_FACTOR = 3
"""With a scaled readout the winner ends on larger batches, which leave less noise in it."""
_MAX_SCORED_COPIES = 3000
_MAX_SCALE_ROWS = 2000
"""The most rows that a scale and a bias are fitted on."""
_SIGNS_LOST = (
    "these features are signed, and as amplitudes x and -x are the same state, so classes that "
    "differ by a sign look alike. With task.constant_amplitude=true a new run keeps the signs, "
    "unless the rows have length 1 and so are states already"
)


class Classifier(qb.Task):
    """Base of the tasks that predict a class or a number. A subclass writes `load`.

    Attributes:
        classes: The names of the classes that are told apart; none for a regression.
        folds: The data, divided and encoded: one fold, unless it is cross-validated.
    """

    class Options(ClassifierOptions):
        classes: Classes = "all"
        """The classes to tell apart, by name. An inner list joins several into one."""

    options: Options
    smallest_difference = 0.005
    max_qubits_option = "max_qubits"
    former_defaults: ClassVar = {"constant_amplitude": False, "jitter": 0.0}

    _final: Part
    """The rows of the winner's last training and of its linear readout."""
    _final_scale_part: Part
    """The rows that the winner's scale and bias are fitted on."""
    _scale_parts: list[Part]
    """For each fold, the rows that a candidate's scale and bias are fitted on."""
    _copies: list[Part]
    """For each fold, the noisy copies that steady the score, if there are any."""

    @abstractmethod
    def load(self) -> Samples:
        """The whole data set."""

    def setup(self) -> None:
        samples, options = self.load(), self.options
        self.data_hash = samples.digest()
        self._width = len(samples.columns)
        rng = np.random.default_rng(self.seed if options.split_seed is None else options.split_seed)
        held_out, tested = splits.held_out_rows(samples, options.test, rng)
        self.test_split = ""
        if held_out.any():
            self.test_split = hashlib.sha256(held_out.tobytes()).hexdigest()[:16]

        kept = np.ones(len(held_out), dtype=bool)
        if samples.classes:
            classes, labels = select_classes(samples, held_out, options.classes)
            samples = replace(samples, classes=classes, labels=labels)
            if options.classes != "all":
                kept = labels != UNSEEN
        self.classes: Sequence[str] = list(samples.classes)
        known, test = np.flatnonzero(kept & ~held_out), np.flatnonzero(kept & tested)
        if not len(test) and options.test != 0:
            raise qb.InputError("no test row belongs to the chosen classes; raise task.test")

        class_qubits = 1 if self._readout_kind == "linear" else (len(self.classes) - 1).bit_length()
        self.folds = make_folds(samples, known, test, class_qubits, options, rng)
        self.qubits = self.folds[0].train.inputs.qubits
        self.reads = self.qubits if options.readout == "linear" else class_qubits
        self._preprocessing = self.folds[0].preprocessing
        self._choose_readout_rows()
        self._describe_data(samples.labels[kept])

    def objectives(self) -> Sequence[qb.Objective]:
        return [self._objective(fold.train) for fold in self.folds]

    def training(self) -> Mapping[str, Any]:
        start = {"init": (1, 1)} if self.options.encoding == "circuit" else {}
        if self.options.readout == "linear":
            return {"steps": 0, "batch_size": 512, "learning_rate": 0.08, **start}
        if self._readout_kind == "scaled":
            return {"steps": 200, "batch_size": 128, "learning_rate": 0.1, **start}
        return {"steps": 300, "batch_size": 32, "learning_rate": 0.05, **start}

    def final_training(self) -> tuple[qb.Objective, int] | None:
        if not self._final_steps:
            return None
        return self._objective(self._final, _FINAL_BATCH_FACTOR), self._final_steps

    def score(self, model: qb.Model) -> float:
        """The score on the validation rows.

        It is the accuracy, with ties broken by the squared error. With a trained readout it is one
        minus the squared error, and for a regression R². With a scaled readout and jitter, the
        score on noisy copies of the rows corrects it.
        """
        predictions = [self._validation_predictions(model, i) for i in range(len(self.folds))]
        score = self._score(predictions)
        corrections = [self._jitter_correction(model, i) for i in range(len(self._copies))]
        return score + float(np.mean(corrections)) if corrections else score

    def with_rows(self, rows: int) -> qb.Task:
        task = copy(self)
        task.folds = [fold.subsampled(rows) for fold in self.folds]
        task._final = self._final.subsampled(rows)
        return task

    def standard_error(self, score: float) -> float:
        rows = sum(len(self._scored_part(fold).rows) for fold in self.folds)
        loss = max(0.0, 1 - score)
        if not self.classes:
            return loss * math.sqrt(2 / rows)
        # A row's loss is 0 or 1 in an accuracy. Squared errors are less extreme, and vary less.
        variance = max(0.0, loss * (1 - loss)) / rows
        return math.sqrt(variance if self._readout_kind == "outcome" else variance / 3)

    def acceptable_score(self, best: float) -> float | None:
        return best - self.standard_error(best) if self.options.one_standard_error else None

    def report(self, model: qb.Model) -> Mapping[str, float]:
        if self.options.test == 0:
            return {}
        folds = enumerate(self.folds)
        return self._report([self._predictions(model, fold.test.inputs, i) for i, fold in folds])

    def baseline(self) -> qb.Baseline | None:
        """A linear model and a tuned support vector machine, on the circuit's features."""
        if self.options.test == 0:
            return None
        from qas_tasks.classification import baselines

        train, scale = self.folds[0].train, self.options.encoding != "circuit"
        results = []
        for name, fit in baselines.models(train, len(self.classes), self._balanced, scale).items():
            validated, tested = [], []
            for fold in self.folds:
                predict = fit(fold.train.features, fold.train.labels)
                scored = self._scored_part(fold)
                if self._leaves_one_out(fold):
                    validated.append(baselines.cross_validated(fit, scored.features, scored.labels))
                else:
                    validated.append(predict(scored.features))
                # The model is refitted on the rows that the winning circuit ends its training on.
                if fold is self.folds[0] and self._final is not train:
                    predict = fit(self._final.features, self._final.labels)
                tested.append(predict(fold.test.features))
            results.append(qb.Baseline(name, self._score(validated), self._report(tested)))
        return replace(results[0], others=tuple(results[1:]))

    @classmethod
    def circuit_encoding(
        cls, qubits: int, features: int, products: Sequence[Sequence[int]]
    ) -> Mapping[str, Any] | None:
        sizes = {"qubits": qubits, "features": features}
        return {"encoding": "feature_map", "products": products, **sizes}

    def saved_state(self) -> Mapping[str, Any]:
        """The preprocessing and, for a trained readout, the features that it is fitted on."""
        state: dict[str, Any] = {"classes": list(self.classes), "width": self._width}
        state["preprocessing"] = self._preprocessing.state()
        if self._readout_kind != "outcome":
            part = self._readout_part(0)
            state["fitted"] = {"rows": part.rows, "features": part.features, "labels": part.labels}
        return state

    def load_saved_state(self, state: Mapping[str, Any]) -> None:
        self.classes, self._width = state["classes"], state["width"]
        self._preprocessing = Features.from_state(state["preprocessing"])
        if self.options.encoding == "amplitude":  # The data may be gone, and with it `setup`.
            self._note_lost_signs(self._preprocessing.is_centred)
        if part := state.get("fitted"):
            inputs = encodings.encode(part["features"], self.qubits, self.options)
            self._final = self._final_scale_part = Part(inputs=inputs, **part)

    def encode(self, rows: Any) -> qb.Inputs:
        """The input states of new `rows`, which are given as the data set has them."""
        features = self._preprocessing(self._as_values(rows))
        return encodings.encode(features, self.qubits, self.options)

    def probabilities(self, model: qb.Model, rows: Any) -> qb.Array:
        """The probability of each of `classes` for each of the new `rows`. A row sums to 1."""
        if not self.classes:
            raise qb.InputError("a regression has no class probabilities; use `predict`")
        # Outcomes that stand for no class are discarded, as such shots would be.
        probabilities = self._predictions(model, self.encode(rows)) + np.finfo(float).tiny
        return np.asarray(probabilities / probabilities.sum(axis=1, keepdims=True))

    def predict(self, model: qb.Model, rows: Any) -> list[str] | list[float]:
        """The likeliest class of each of the new `rows`, or for a regression its number."""
        if not self.classes:
            return [float(value) for value in self._predictions(model, self.encode(rows))[:, 0]]
        return [self.classes[k] for k in self.probabilities(model, rows).argmax(axis=1)]

    def readout(self, model: qb.Model, fold: int = 0) -> LinearReadout | ScaleAndBias:
        """The linear function from the probabilities of `model`'s outcomes to its predictions.

        Their softmax is the probability of each class. With `readout=linear`, two classes have one
        output, the log odds.
        """
        if self._readout_kind == "outcome":
            raise qb.InputError("class k is outcome k here; task.readout=linear has weights")
        part = self._readout_part(fold)
        if self._readout_kind == "scaled":
            return self._fit_scale_and_bias(model, part, fold)
        readout = self._fit_linear(model, part, fold)
        if not self.classes:
            return readout
        factor = scoring.calibrated_factor(readout.left_out, part.labels, part.weights)
        return readout.multiplied(factor)

    def _as_values(self, rows: Any) -> qb.Array:
        """Convert new rows to the form of `Samples.values`."""
        return numeric_rows(rows, self._width)

    @property
    def _readout_kind(self) -> str:
        """The readout in use: the option's for classes, and `linear` in every regression."""
        return self.options.readout if self.classes else "linear"

    @property
    def _balanced(self) -> bool:
        return self.options.balanced and bool(self.classes)

    @property
    def _final_steps(self) -> int:
        default = _FINAL_STEPS if self.options.readout == "linear" else 0
        return default if self.options.final_steps is None else self.options.final_steps

    def _choose_readout_rows(self) -> None:
        """Set aside the rows that readouts are fitted on, and the noisy copies to score on."""
        options, first = self.options, self.folds[0]
        self._final = first.train
        if self._readout_kind == "linear" or self._final_steps:
            self._final = first.train_and_validation(options)
        self._scale_parts = []
        self._final_scale_part = self._final
        self._copies = []
        if self._readout_kind != "scaled":
            return
        self._final_scale_part = self._final.subsampled(_MAX_SCALE_ROWS)
        for fold in self.folds:
            self._scale_parts.append(fold.train.subsampled(_MAX_SCALE_ROWS))
            if options.jitter:
                copies = jitter.jittered(fold.train_and_validation(options), options, seed=1)
                self._copies.append(copies.subsampled(_MAX_SCORED_COPIES))

    def _readout_part(self, fold: int) -> Part:
        """The rows that the winner's trained readout is fitted on, in one fold."""
        if self._readout_kind == "scaled":
            return self._scale_parts[fold] if fold else self._final_scale_part
        return (self.folds[fold].train if fold else self._final).subsampled(_MAX_WINNER_ROWS)

    def _describe_data(self, labels: qb.Array) -> None:
        """Fill in `facts` and `notes`, given the `labels` of all rows that are used."""
        options, first = self.options, self.folds[0]
        if options.scaling == "auto":
            self.facts["scaling"] = first.scaling
        self.facts |= {"rows": len(labels), "columns": self._width}
        if options.readout == "linear":
            self.notes.append(
                f"the readout has a weight for each of up to {2**self.reads:,} outcomes, besides "
                "the circuit's parameters"
            )
        if options.encoding == "amplitude" and first.preprocessing.constant is None:
            self._note_lost_signs(signs_matter(first.train.features))
        if self.classes:
            self._describe_classes(labels, first.test.labels)
        self.facts |= {
            "train_rows": len(first.train.rows),
            "validation_rows": len(first.validation.rows),
            "test_rows": len(first.test.rows),
            "features": first.preprocessing.names,
        }

    def _note_lost_signs(self, lost: bool) -> None:
        if lost and _SIGNS_LOST not in self.notes:
            self.notes.append(_SIGNS_LOST)

    def _describe_classes(self, labels: qb.Array, tested: qb.Array) -> None:
        counts = np.bincount(labels[labels != UNSEEN]).tolist()
        self.facts["class_counts"] = dict(zip(self.classes, counts, strict=True))
        if unseen := int((labels == UNSEEN).sum()):
            self.notes.append(
                f"test rows of a class that no other row has count as wrong: {unseen}"
            )
        absent = [repr(name) for k, name in enumerate(self.classes) if k not in tested]
        if absent and len(tested):
            self.notes.append(
                f"no test row is {' or '.join(absent)}, so the test accuracy says nothing about "
                "that class, and there is no balanced accuracy"
            )

    def _objective(self, part: Part, batch_factor: int = 1) -> qb.Objective:
        """The training loss on the rows of `part`, which depends on the readout."""
        options, labels = self.options, part.labels
        if options.readout == "linear":
            targets = scoring.linear_targets(labels, len(self.classes))
            if part.weights is not None:
                return WeightedEvidence(part.inputs, self.reads, targets, part.weights)
            return ReadoutEvidence(part.inputs, self.reads, targets)
        if not self.classes:
            share = (labels - labels.min()) / (np.ptp(labels) or 1.0)
            return qb.Classification(part.inputs, np.column_stack([1 - share, share]), "squared")
        if options.jitter:
            part = jitter.jittered(part, options, seed=0)
        inputs, labels = part.inputs, part.labels
        if self._readout_kind == "scaled":
            classes = len(self.classes)
            return ScaledClassification(inputs, labels, classes, options.balanced, batch_factor)
        targets = np.eye(2**self.reads)[labels]
        return qb.Classification(inputs, targets, options.loss, balanced=options.balanced)

    def _measure(self, model: qb.Model, inputs: qb.Inputs, fold: int) -> qb.Array:
        return model.measure(inputs, qb.Probabilities(self.reads), fold)

    def _fit_linear(self, model: qb.Model, part: Part, fold: int) -> LinearReadout:
        outcomes = self._measure(model, part.inputs, fold)
        targets = scoring.linear_targets(part.labels, len(self.classes))
        weights = scoring.row_weights(part.labels, self._balanced, part.weights)
        return LinearReadout.fit(outcomes, targets, weights, margin=bool(self.classes))

    def _fit_scale_and_bias(self, model: qb.Model, part: Part, fold: int) -> ScaleAndBias:
        """Fit the scaled readout. It is simulated exactly, so it costs a device no shots."""
        outcomes = self._measure(qb.exact_model(model.circuit, model.angles), part.inputs, fold)
        weights = scoring.row_weights(part.labels, self._balanced) * len(part.labels)
        return ScaleAndBias.fit(outcomes, part.labels, len(self.classes), weights)

    def _jitter_correction(self, model: qb.Model, fold: int) -> float:
        """The correction that the noisy copies make to the validation score of a fold.

        It is simulated exactly, so noise and devices measure the validation rows alone.
        """
        exact = qb.exact_model(model.circuit, model.angles)
        logits = self._fit_scale_and_bias(model, self._scale_parts[fold], fold)

        def score(part: Part) -> float:
            probabilities = scoring.softmax(logits(self._measure(exact, part.inputs, fold)))
            return scoring.brier_score(probabilities, part.labels, self._balanced)

        copies = self._copies[fold]
        shares = np.bincount(copies.labels, scoring.row_weights(copies.labels, self._balanced))
        no_information = float((1 + shares @ shares) / 2)  # The score of predicting these shares.
        return jitter.correction(score(self.folds[fold].validation), score(copies), no_information)

    def _predictions(self, model: qb.Model, inputs: qb.Inputs, fold: int = 0) -> qb.Array:
        """For each input, the probability of each class or the predicted number."""
        outcomes = self._measure(model, inputs, fold)
        if self._readout_kind == "outcome":
            return outcomes[:, : len(self.classes)]
        outputs = self.readout(model, fold)(outcomes)
        return scoring.softmax(outputs) if self.classes else outputs

    def _leaves_one_out(self, fold: Fold) -> bool:
        """Whether the score is a leave-one-out estimate on the training rows."""
        return self._readout_kind == "linear" and fold.validation is fold.train

    def _scored_part(self, fold: Fold) -> Part:
        """The rows that the score is computed on."""
        if self._leaves_one_out(fold):
            return fold.train.subsampled(_MAX_CANDIDATE_ROWS)
        return fold.validation

    def _validation_predictions(self, model: qb.Model, number: int) -> qb.Array:
        """The predictions for the scored rows of a fold."""
        fold = self.folds[number]
        if self._readout_kind == "outcome":
            return self._predictions(model, fold.validation.inputs, number)
        if self._readout_kind == "scaled":
            logits = self._fit_scale_and_bias(model, self._scale_parts[number], number)
            return scoring.softmax(logits(self._measure(model, fold.validation.inputs, number)))
        readout = self._fit_linear(model, fold.train.subsampled(_MAX_CANDIDATE_ROWS), number)
        if self._leaves_one_out(fold):
            outputs = readout.left_out
        else:
            outputs = readout(self._measure(model, fold.validation.inputs, number))
        return scoring.clipped_probabilities(outputs) if self.classes else outputs

    def _score(self, predictions: Sequence[qb.Array]) -> float:
        """The score of the pooled `predictions` for each fold's scored rows."""
        pooled = np.concatenate(predictions)
        parts = [self._scored_part(fold) for fold in self.folds]
        labels = np.concatenate([part.labels for part in parts])
        weights = concatenated_weights(parts)
        if not self.classes:
            return scoring.r2_score(pooled, labels, weights)
        if self._readout_kind == "outcome":
            return scoring.accuracy_score(pooled, labels, self._balanced, weights)
        return scoring.brier_score(pooled, labels, self._balanced, weights)

    def _report(self, predictions: Sequence[qb.Array]) -> dict[str, float]:
        """The test metrics of the first fold, and the main one's mean over several folds."""
        labels = self.folds[0].test.labels
        reports = [scoring.report_metrics(each, labels) for each in predictions]
        if len(reports) == 1:
            return reports[0]
        main = next(iter(reports[0]))
        mean = float(np.mean([report[main] for report in reports]))
        return reports[0] | {f"{main}_over_folds": mean}
