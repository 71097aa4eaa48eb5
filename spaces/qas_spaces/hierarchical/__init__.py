"""The space `hierarchical`, after Lourens et al., "Hierarchical quantum circuit representations for
neural architecture search".

- `space`: the genotypes and their operators.
- `cells`: how a genotype becomes a motif.
- `edits`: random entries and local mutations.
- `options`: the options, and the primitives that they allow.
- `defaults`: the settings that the space suggests for a classifier.
"""

from qas_spaces.hierarchical.space import Hierarchical

__all__ = ["Hierarchical"]
