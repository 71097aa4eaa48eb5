title: Double DQN on 4-qubit LiH at 2.2 Å
paper: Ostaszewski et al., Reinforcement learning for optimization of variational quantum circuit architectures (figure seen second-hand)
run: checks:run
settings:
  seeds: 10
  search:
    strategy: {name: dqn, effort: 0.5}   # the authors refit by 100 iterations of COBYLA
    space: {name: gates, pool: [rx, ry, rz, cx], length: [0, 40]}
    task: {name: hamiltonian, path: hamiltonians/LiH_4q_2.2.txt}
    budget: 1000
  most_budget: 16000
  record: {error: energy_error, gates: gates}
  goal: 0.0016
  random_factor: 1
quick:
  seeds: 1
  search: {budget: 10}
  most_budget: 20
needs_data: true
figures:
  success: 1
  error: null
