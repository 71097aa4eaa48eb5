# The quick suite: a smoke test, on data that needs no download. To rank strategies, use
# suite_standard.yaml.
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
  - grid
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
  # Controls: a method with its idea taken out.
  - {name: bo, label: bo-gate-count, kernel: gate_count}
  - {name: qfim, label: qfim-random-prune, batch: 2, prune: random}

# Each budget pays for about 60 random candidates.
pairs:
  # These four are also in the long suite.
  - label: h4
    space: {name: gates, pool: [ry, cx], length: [8, 36]}
    task: {name: hamiltonian, model: h4}
    limit: {cx_count: 14}
    budget: 90000
    strategy: {size: 34}
  - label: qft-3                # 6 CX is the fewest known (Davis et al.)
    space: {name: gates, pool: [ry, rz, cx], length: [10, 40]}
    task: {name: unitary, target: qft, qubits: 3, swaps: true}
    limit: {cx_count: 6}
    budget: 97000
    strategy: {size: 38}
  - label: two-curves           # Bowles et al.; 200 rows to train, 100 to validate, 1,700 to test
    space: {name: gates, pool: [ry, rz, cx], length: [6, 30]}
    task: {name: two_curves, qubits: 4, rows: 2000, test: 0.85, validation: 0.333}
    train: {steps: 60, learning_rate: 0.1}
    limit: {cx_count: 8}
    budget: 5800000
    strategy: {size: 30}
  - label: noisy-ising          # a ring of spins on a line of qubits
    space: {name: gates, pool: [ry, cx], length: [5, 26]}
    task: {name: hamiltonian, model: ising, qubits: 5, periodic: true}
    coupling: line
    noise: {one_qubit: 0.0003, two_qubit: 0.003}
    limit: {cx_count: 8}
    budget: 43000
    strategy: {size: 16}

  - label: lih
    space: {name: gates, pool: [ry, cx], length: [6, 30]}
    task: {name: hamiltonian, model: lih}
    limit: {cx_count: 10}
    budget: 66000
    strategy: {size: 27}

  # The papers' own spaces.
  - label: digits-parity        # Lourens et al.
    space: {name: hierarchical, grammar: flat, layers: 3, repeat: [1, 2], mapping: [a, b, c, e, g], pooling: [cx, crz_crx]}
    task: {name: digits, classes: even_odd, qubits: 6}
    train: {steps: 60, restarts: 1}
    limit: {parameters: 30, cx_count: 22}
    budget: 8400000
    strategy:
      size: 47
      genotype:                 # a binary tree
        repeat: 3
        cell:
          - {kind: Qconv, mapping: a, stride: 1, step: 1, offset: 0, boundary: periodic, edge_order: forward, share: false}
          - {kind: Qpool, mapping: cx, filter: odd, stride: 0, step: 1, pairing: cycle, share: false}
  - label: cluster-ising        # Lourens et al.
    space: binary_tree
    task: {name: cluster_ising, qubits: 7}
    limit: {cx_count: 30}
    budget: 12600000
    strategy:
      size: 68
      genotype: {ansatz: a, stride: 1, filter: odd, pool_stride: 0, pooling: cx}
  - label: digits-3-8           # Zhang and Zhao
    space: genes
    task: {name: digits, classes: [3, 8], qubits: 4, encoding: amplitude, ring: true, constant_amplitude: false}
    train: {steps: 60, restarts: 1}
    limit: {cx_count: 12}
    budget: 4100000
    strategy:
      size: 16
      genotype: [               # three times RY on every qubit and a ring of CX
        "001001", "001011", "001101", "001111", "100001", "100011", "100101", "100111",
        "001001", "001011", "001101", "001111", "100001", "100011", "100101", "100111",
        "001001", "001011", "001101", "001111", "100001", "100011", "100101", "100111"]
  - label: digits-above-4       # Grant et al.
    space: tensor_network
    task: {name: digits, classes: above_4, qubits: 6}
    train: {steps: 60, restarts: 1}
    limit: {cx_count: 24}
    budget: 6800000
    strategy:
      size: 10
      genotype:                 # their best network
        network: mera
        levels: [{block: general, rotations: complex}, {block: general, rotations: complex}, {block: general, rotations: complex}]
