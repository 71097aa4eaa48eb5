"""One search: propose, train, record.

Read it in this order:

- `run`: a search from start to end, in a folder or in memory.
- `setup`: from the user's settings to the plugins and the objects below.
- `search`: the loop, as a queue that hands out trainings and records trials in order.
- `proposer`: one round of candidates from the strategy.
- `evaluator`: training and scoring one candidate, which is what a worker runs.
- `summary` and `result`: testing the winner, and the `Result` that the user gets.
- `stored`: the settings, task and space of a run that is read from its folder.

Each other module serves the setting or the method that it is named after.
"""
