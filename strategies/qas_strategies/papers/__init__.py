"""The strategies of the five papers.

- `ga`: Lourens et al.
- `roulette`, which also holds `eqas`, and their control `qfim`: Zhang and Zhao.
- `bo`: Duong et al.

The other two papers, by Grant et al. and MacCormack et al., give spaces and tasks but no strategy.
"""
