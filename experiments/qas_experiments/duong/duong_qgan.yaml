title: "A 3-qubit quantum GAN in 12 gates: bo, random search and fixed ansatzes"
paper: Duong et al., "Quantum neural architecture search with quantum circuits metric and Bayesian optimization"
run: table:run
settings:
  seeds: 5
  budgets: [30]
  strategies:
    bo:  # The paper's method, without the shortcuts of the defaults.
      {name: bo, batch: 1, effort: 12, shortlist: 2, structure_weights: [0.1, 0.2, 0.4, 0.8]}
    random: {name: random}
  search:
    task: {name: qgan, qubits: 3}
    space: {name: gates, prior: duong, length: 12}
    starts: 5
  ansatzes:
    best of 19: [1]
    RY and CZ: [1, 2, 3]
  ansatz_seeds: 3
  axes: {ylabel: least relative entropy, yscale: log}
quick:
  seeds: 1
  budgets: [7]
  search: {train: {steps: 20}}
  ansatz_seeds: 1
figures:
  bo, 30 trials: 0.002
  random, 30 trials: 0.065
  best of 19, depth 1: 0.007
  RY and CZ, depth 1: 0.476
  RY and CZ, depth 2: 0.277
  RY and CZ, depth 3: 0.092
