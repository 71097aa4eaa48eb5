"""Tasks that predict a class or a number from rows of classical data.

`task.Classifier` is their base. The rows pass through these modules, in this order:

- `samples`: the data set, as `digits`, `iris`, `mnist`, `gtzan`, `two_curves` or `table` loads it.
- `splits` and `folds`: its training, validation and test rows.
- `preprocessing` and `encodings`: features, and then input states.
- `readout` and `scale_and_bias`: predictions from the measured probabilities.
- `scoring` and `baselines`: the score of those, and of classical models.
"""
