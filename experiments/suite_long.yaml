# The long suite: four pairs of suite.yaml at 30 times their budgets, which
# pay for about 1,800 random candidates each. It takes hours, and the same command resumes it.
#
#   python -m qas_bench compare config=experiments/suite_long.yaml out=runs/long
#   python -m qas_bench compare against=long strategy=NAME plugins=FILE.py
seeds: 10
starts: 2
budget_unit: gates
strategy:
  - random
  - sized_random    # a pair's `size` is that of grow's winners there
  - ansatz
  - ga
  # Larger rounds and a smaller model keep bo within a minute a search.
  - {name: bo, label: bo, batch: 16, window: 50}
  - dqn
  - dqas
  - mcts
  - supernet
  - training_free
  - predictor
  - vans
  - rotoselect
  - grow

pairs:
  - label: h4
    space: {name: gates, pool: [ry, cx], length: [8, 36]}
    task: {name: hamiltonian, model: h4}
    limit: {cx_count: 14}
    budget: 2700000
    strategy: {size: 35}
  - label: qft-3                # 6 CX is the fewest known (Davis et al.)
    space: {name: gates, pool: [ry, rz, cx], length: [10, 40]}
    task: {name: unitary, target: qft, qubits: 3, swaps: true}
    limit: {cx_count: 6}
    budget: 2910000
    strategy: {size: 37}
  - label: two-curves           # Bowles et al.; 200 rows to train, 100 to validate, 1,700 to test
    space: {name: gates, pool: [ry, rz, cx], length: [6, 30]}
    task: {name: two_curves, qubits: 4, rows: 2000, test: 0.85, validation: 0.333}
    train: {steps: 60, learning_rate: 0.1}
    limit: {cx_count: 8}
    budget: 174000000
    strategy: {size: 30}
  - label: noisy-ising          # a ring of spins on a line of qubits
    space: {name: gates, pool: [ry, cx], length: [5, 26]}
    task: {name: hamiltonian, model: ising, qubits: 5, periodic: true}
    coupling: line
    noise: {one_qubit: 0.0003, two_qubit: 0.003}
    limit: {cx_count: 8}
    budget: 1290000
    strategy: {size: 25}
