# The quick tier of the standard suite, on data that needs no download. The results are in
# docs/results/leaderboard.md.
#
#   python -m qas_bench compare config=experiments/suite.yaml out=runs/quick
#
# To rank a strategy of your own among the published searches, without running them again:
#
#   python -m qas_bench compare against=quick strategy=NAME plugins=FILE.py
seeds: 10
starts: 2
budget_unit: gates
strategy:
  - random
  - sized_random    # a pair's `size` is that of grow's winners there
  - ansatz
  - local
  - ga
  - roulette
  - eqas
  - {name: qfim, label: qfim, batch: 2}   # a round is pruned at once; a large one overshoots
  - bo
  - tpe
  - nsga2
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
  # These four are also in the long tier. Each budget pays for about 15 random candidates.
  - label: lih
    space: {name: gates, pool: [ry, cx], length: [6, 30]}
    task: {name: hamiltonian, model: lih}
    limit: {cx_count: 10}
    budget: 18000
    strategy: {size: 28}
  - label: qft-3
    space: {name: gates, pool: [ry, rz, cx], length: [10, 40]}
    task: {name: unitary, target: qft, qubits: 3}
    limit: {cx_count: 8}
    budget: 26000
    strategy: {size: 34}
  - label: two-curves           # Bowles et al.
    space: {name: gates, pool: [ry, rz, cx], length: [6, 30]}
    task: {name: two_curves, qubits: 4, rows: 600, test: 0.5, validation: 0.33}
    train: {steps: 60, learning_rate: 0.1}
    limit: {cx_count: 8}
    budget: 1500000
    strategy: {size: 30}
  - label: noisy-ising
    space: {name: gates, pool: [ry, cx], length: [4, 24]}
    task: {name: hamiltonian, model: ising, qubits: 4}
    coupling: line
    noise: {one_qubit: 0.001, two_qubit: 0.01}
    limit: {cx_count: 8}
    budget: 11000
    strategy: {size: 20}

  # The papers' own spaces. Each budget pays for about 30 random candidates.
  - label: digits-parity        # Lourens et al.
    space: {name: hierarchical, layers: 3, repeat: [1, 2], mapping: [a, b, c, e, g], pooling: [cx, crz_crx]}
    task: {name: digits, classes: even_odd, qubits: 6}
    train: {steps: 60, restarts: 1}
    limit: {parameters: 30, cx_count: 22}
    budget: 6000000
    strategy:
      size: 46
      genotype:                 # a binary tree
        repeat: 3
        cell:
          - {kind: Qconv, mapping: a, stride: 1, step: 1, offset: 0, boundary: periodic, edge_order: forward, share: false}
          - {kind: Qpool, mapping: cx, filter: odd, stride: 0, step: 1, pairing: cycle, share: false}
  - label: cluster-ising        # Lourens et al.
    space: binary_tree
    task: {name: cluster_ising, qubits: 7}
    limit: {cx_count: 30}
    budget: 6000000
    strategy:
      size: 82
      genotype: {ansatz: a, stride: 1, filter: odd, pool_stride: 0, pooling: cx}
  - label: digits-3-8           # Zhang and Zhao
    space: genes
    task: {name: digits, classes: [3, 8], qubits: 4, encoding: amplitude, ring: true}
    train: {steps: 60, restarts: 1}
    limit: {cx_count: 12}
    budget: 2100000
    strategy:
      size: 15
      genotype: [               # three times RY on every qubit and a ring of CX
        "001001", "001011", "001101", "001111", "100001", "100011", "100101", "100111",
        "001001", "001011", "001101", "001111", "100001", "100011", "100101", "100111",
        "001001", "001011", "001101", "001111", "100001", "100011", "100101", "100111"]
