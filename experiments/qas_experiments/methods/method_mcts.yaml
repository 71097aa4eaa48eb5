title: Nested Monte Carlo tree search on H2
paper: Wang et al., Automated quantum circuit design with nested Monte Carlo tree search
run: checks:run
settings:
  seeds: 10
  search:
    strategy: {name: mcts, batch: 1, samples: 8, simulations: 10, exploration: 0.5, learning_rate: 1.0}
    space: {name: gates, pool: [ry, rz, cx], length: [0, 30]}
    coupling: line
    task: {name: hamiltonian, model: h2}
    budget: 50
  record: {error: energy_error, gates: gates, CX: cx_count}
  goal: 0.00023
  random_factor: 1
quick:
  seeds: 1
  search: {budget: 2}
figures:
  error: 0.00023
  gates: 22
  CX: 13
