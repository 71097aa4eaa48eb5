"""`grow`: a search that changes trained circuits a little at a time, and keeps their angles.

`strategy` chooses parents from the `archive`, and `breeding` makes a child of each. In any space it
can use `genotype_moves`. In a space that is built gate by gate it uses `gate_moves`, which draw on
`blocks` and the `assembler`.
"""

from qas_strategies.general.grow.strategy import Grow

__all__ = ["Grow"]
