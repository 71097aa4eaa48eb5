# The standard suite, whose results are in docs/results/leaderboard.md.
#
#   python -m qas_bench compare config=experiments/suite_standard.yaml out=runs/standard
#
# To rank a strategy of your own among the published searches, without running them again:
#
#   python -m qas_bench compare against=standard strategy=NAME plugins=FILE.py
#
# On the open pairs every strategy draws from the space's prior and inherits angles. A budget pays
# for about 600 candidates of random search, or of `local` where those are cheaper.
seeds: 20
budget_unit: gates
inherit: true
starts: 0                       # or random circuits would win in the hand-built ansatz's name
ceiling: true
strategy:                       # options other than the defaults come from `reproduce method_tuning`
  - random
  - ansatz
  - local
  - {name: ga, label: ga, population: 32, entrants: 8}
  - roulette
  - eqas
  - {name: bo, label: bo, window: 64, batch: 16}   # a third of the time that the defaults take
  - grow
  - elites
  - {name: vans, label: vans, start: draw}
  - rotoselect
  - predictor
  - {name: training_free, label: training_free, pairs: 8}
  - supernet
  - dqas
  - mcts
  - dqn

pairs:
  - label: h4-excitations       # the best six of 90 excitations
    space: {name: excitations, pool: qubit_excitation, drawn_length: 6}
    task: {name: hamiltonian, model: h4, electrons: 4}
    limit: {parameters: 6}
    budget: 64000
    strategy:                   # the ansatz: all paired doubles, and one single for each spin
      genotype: [[double, 2, 4, 3, 5], [double, 2, 6, 3, 7], [double, 0, 4, 1, 5], [double, 0, 6, 1, 7],
                 [single, 0, 4], [single, 1, 5]]
  - label: noisy-ring           # a ring of spins on a line of qubits
    space: {name: gates, prior: layered, pool: [rx, ry, rz, cx], length: [4, 32]}
    task: {name: hamiltonian, model: heisenberg, qubits: 4, periodic: true}
    coupling: line
    noise: {one_qubit: 0.0003, two_qubit: 0.003}
    train: {steps: 60}
    limit: {cx_count: 5}
    budget: 1300000
  - label: layered-chain        # the home of supernet, dqas, mcts and rotoselect
    space: {name: layers, depth: 2}
    task: {name: hamiltonian, model: heisenberg, qubits: 5}
    budget: 1040000
  - label: planted-unitary      # each seed hides another circuit of this space
    space: {name: gates, prior: layered, pool: [ry, rz, cx], length: [8, 37]}
    task: {name: unitary, target: planted, qubits: 4, cx_count: 5}
    train: {steps: 40, restarts: 2}
    limit: {cx_count: 5}
    budget: 2400000
  - label: maxcut               # one circuit of three angles for three graphs, drawn at each seed
    space: {name: gates, prior: layered, pool: [ry, cx], length: [3, 20]}
    task: {name: maxcut, qubits: 10, graphs: 3}
    limit: {parameters: 3}
    budget: 170000
    strategy:                   # the ansatz: each angle moves a third of the nodes across the cut
      genotype: [[ry, 0], [cx, 0, 1], [cx, 1, 2], [ry, 3], [cx, 3, 4], [cx, 4, 5],
                 [ry, 6], [cx, 6, 7], [cx, 7, 8]]
  - label: digits               # 197 rows to train, 600 to validate, 1,000 to test
    space: {name: gates, prior: layered, pool: [ry, cx], length: [4, 16]}
    task: {name: digits, classes: above_4, qubits: 4, encoding: amplitude, readout: scaled, validation: 600, test: 1000}
    train: {optimizer: lbfgs, steps: 40}
    limit: {cx_count: 4}
    budget: 290000000

  # The home pairs: each paper's strategy with its own population, and its controls. `ansatz` is
  # a hand-built circuit of the paper's space.
  - label: home-motifs          # Lourens et al.
    space: {name: hierarchical, grammar: flat, layers: 3, repeat: [1, 2], mapping: [a, b, c, e], pooling: [cx, crz_crx]}
    task: {name: digits, classes: above_4, qubits: 4, encoding: amplitude, readout: scaled, validation: 600, test: 1000}
    train: {optimizer: lbfgs, steps: 25}
    limit: {parameters: 12}
    budget_unit: trials
    budget: 600
    strategy:
      - random
      - ga
      - {name: ga, label: ga-paper, population: 100, entrants: 2}
      - {name: bo, label: bo, window: 64, batch: 16}
      - name: ansatz
        label: ansatz
        genotype:               # a binary tree
          repeat: 2
          cell:
            - {kind: Qconv, mapping: e, stride: 1, step: 1, offset: 0, boundary: periodic, edge_order: forward, share: true}
            - {kind: Qpool, mapping: cx, filter: odd, stride: 0, step: 1, pairing: cycle, share: true}
  - label: home-genes           # Zhang and Zhao; a gate costs 0.002 of the score
    space: {name: genes, blocks: 2, dominant: true}
    task: {name: digits, qubits: 4, encoding: amplitude, ring: true, readout: scaled, validation: 600, test: 1000}
    train: {optimizer: lbfgs, steps: 15}
    objective: gates
    penalty: {gates: 0.002}
    budget_unit: trials
    budget: 600
    strategy:
      - random
      - qfim
      - {name: roulette, label: roulette, population: 30, batch: 30}
      - {name: roulette, label: elitist, population: 30, batch: 30, selection: elitist}
      - {name: eqas, label: eqas, population: 30, batch: 30}
      - {name: eqas, label: eqas-blind, population: 30, batch: 30, prune: random}
      - {name: eqas, label: eqas-paper, population: 30, batch: 30, survivors: 0, rescale: false, crossover: 1}
      - name: ansatz
        label: ansatz
        genotype: [             # twice RY on every qubit and a ring of CX
          "001001", "001011", "001101", "001111", "100001", "100011", "100101", "100111",
          "001001", "001011", "001101", "001111", "100001", "100011", "100101", "100111"]
  - label: home-gates           # Duong et al.
    space: {name: gates, prior: duong, length: 8}
    task: {name: unitary, target: qft, qubits: 3}
    train: {init: [0, 1]}
    budget_unit: trials
    budget: 600
    strategy:
      - random
      - ansatz
      - {name: bo, label: bo, window: 64, batch: 16}
      - {name: bo, label: bo-gate-count, window: 64, batch: 16, kernel: gate_count}
  - label: home-branching       # MacCormack et al.; the budget pays for 16 of the few circuits
    space: branching
    task: inverse_branching
    train: {optimizer: lbfgs, steps: 60, restarts: 3}
    limit: {parameters: 85}
    budget: 900000
    strategy:                   # both hand-built circuits have the same depth
      - random
      - ga
      - {name: ansatz, label: ansatz, genotype: {levels: [{depth: 2, pooling: odd, branches: 2, route: [0, 0, 1, 1]}, {depth: 1}]}}
      - {name: ansatz, label: no-branches, genotype: {levels: [{depth: 2, pooling: odd, branches: 1, route: [0, 0, 0, 0]}, {depth: 1}]}}
