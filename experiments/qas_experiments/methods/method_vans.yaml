title: VAns on a 4-site Ising ring, after five insertions
paper: Bilkis et al., A semi-agnostic ansatz with variable structure for variational quantum algorithms (the authors' tutorial)
run: checks:run
settings:
  seeds: 10
  search:
    strategy: {name: vans, blocks: 1.5, accept: 0.01, wall: 200}
    space: {name: gates, pool: [rx, rz, cx], length: [0, 150]}
    task: {name: hamiltonian, model: ising, qubits: 4, periodic: true}
    budget: 6
  record: {error: energy_error, CX: cx_count}
  goal: 0.00002
  longer_budget: 16
quick:
  seeds: 1
  search: {budget: 2}
  longer_budget: 3
figures:
  error: 0.00002
