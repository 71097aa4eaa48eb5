title: A neural predictor against ten times the random search, on a 6-site Ising ring
paper: Zhang et al., Neural predictor based quantum architecture search
run: checks:run
settings:
  seeds: 4
  search:
    strategy: {name: predictor, batch: 20, warm_up: 300, screened: 200}
    space: {name: half_layers}
    task: {name: hamiltonian, model: ising, qubits: 6, periodic: true}
    budget: 400
  record: {error: energy_error}
  random_factor: 10
quick:
  seeds: 1
  search: {strategy: {warm_up: 2, screened: 4, batch: 2}, budget: 4, train: {steps: 5}}
figures:
  error: below that of random search
