title: DQAS finds the Bell state in three slots
paper: Zhang et al., Differentiable quantum architecture search (TensorCircuit's tutorial)
run: checks:run
settings:
  seeds: 4
  search:
    strategy: {name: dqas, batch: 1, samples: 64, epochs: 60, learning_rate: 0.1}
    space: {name: gates, pool: [rx, ry, rz, cx], length: 3}
    task: {name: state, target: ghz, qubits: 2}
    budget: 60
  record: {best fidelity: fidelity}
  final: fidelity of the likeliest circuit
quick:
  seeds: 1
  search: {strategy: {epochs: 2}, budget: 2}
figures:
  fidelity of the likeliest circuit: 1
