"""The built-in search strategies, in a package for each kind.

- `controls`: baselines that a search has to beat.
- `papers`: the strategies of the five papers.
- `field`: other published methods.
- `general`: our own, for any space and task.
- `specialists`: our own, for ground states and synthesis.
- `shared`: helpers, and no strategy.

Each module of the first five is a strategy. One that needs several files is a package: start at its
`strategy.py`, which the other files serve.
"""
