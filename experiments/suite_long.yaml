# The long tier of the standard suite: four pairs of suite.yaml at 30 times their budgets.
#
#   python -m qas_bench compare config=experiments/suite_long.yaml out=runs/long
#   python -m qas_bench compare against=long strategy=NAME plugins=FILE.py
#
# The other strategies of suite.yaml are left out for lack of CPU time; against=long adds any of them.
seeds: 10
starts: 2
budget_unit: gates
strategy:
  - random
  - sized_random    # a pair's `size` is that of grow's winners there
  - ansatz
  - dqn
  - predictor
  - vans
  - rotoselect
  - grow

pairs:
  - label: lih
    space: {name: gates, pool: [ry, cx], length: [6, 30]}
    task: {name: hamiltonian, model: lih}
    limit: {cx_count: 10}
    budget: 540000
    strategy: {size: 28}
  - label: qft-3
    space: {name: gates, pool: [ry, rz, cx], length: [10, 40]}
    task: {name: unitary, target: qft, qubits: 3}
    limit: {cx_count: 8}
    budget: 780000
    strategy: {size: 31}
  - label: two-curves           # Bowles et al.
    space: {name: gates, pool: [ry, rz, cx], length: [6, 30]}
    task: {name: two_curves, qubits: 4, rows: 600, test: 0.5, validation: 0.33}
    train: {steps: 60, learning_rate: 0.1}
    limit: {cx_count: 8}
    budget: 45000000
    strategy: {size: 30}
  - label: noisy-ising
    space: {name: gates, pool: [ry, cx], length: [4, 24]}
    task: {name: hamiltonian, model: ising, qubits: 4}
    coupling: line
    noise: {one_qubit: 0.001, two_qubit: 0.01}
    limit: {cx_count: 8}
    budget: 330000
    strategy: {size: 10}
