title: Six configurations of each published method and of grow, on tasks outside the suite
run: tuning:run
settings:
  strategies: [dqn, dqas, mcts, supernet, training_free, predictor, vans, rotoselect, grow]
  tasks: [heisenberg, w_state, digits]
  first_seed: 100
  seeds: 3
  allowance: 6
  search: {starts: 4, budget_unit: evaluations}
  pairs:
    heisenberg:
      space: {name: gates, pool: [rx, ry, rz, cx]}
      task: {name: hamiltonian, model: heisenberg, qubits: 5}
      budget: 4000
    w_state:
      space: {name: gates}
      task: {name: state, target: w, qubits: 4}
      budget: 3000
    digits:
      space: {name: gates, pool: [ry, rz, cx]}
      task: {name: digits, classes: [4, 9], qubits: 4, encoding: amplitude}
      train: {steps: 100}
      budget: 400000
  untuned:           # where each method began
    dqn: {effort: 0.2, epsilon_decay: 0.998, learning_rate: 0.001, period: 20}
    dqas: {batch: 1, epochs: 100, learning_rate: 0.1}
    mcts: {batch: 2, samples: 8, exploration: 0.5, learning_rate: 0.3}
    supernet: {batch: 2, steps: 32, tables: 1, population: 16, generations: 2, learning_rate: 0.1}
    training_free: {batch: 1, draws: 30, keep: 0.1, metric: {expressibility: {pairs: 12}}}
    predictor: {batch: 4, warm_up: 12, screened: 24}
    vans: {blocks: 1.5, accept: 0.01, wall: 200, patience: 30}
    rotoselect: {tolerance: 0.001}
    grow: {batch: 2, tries: 4, patience: 25}
  configurations:    # changes to that
    dqn:
      - {}
      - {effort: 0.05}
      - {effort: 0.5}
      - {epsilon_decay: 0.99}
      - {epsilon_decay: 0.99, learning_rate: 0.003, effort: 0.1}
      - {period: 5}
    dqas:
      - {}
      - {learning_rate: 0.3}
      - {batch: 3}
      - {batch: 3, learning_rate: 0.3}
      - {batch: 3, epochs: 30}
      - {batch: 2, epochs: 30, learning_rate: 0.3}
    mcts:
      - {}
      - {batch: 4}
      - {batch: 4, learning_rate: 1.0}
      - {batch: 4, learning_rate: 0.1}
      - {batch: 4, exploration: 2.0}
      - {batch: 4, samples: 24}
    supernet:
      - {}
      - {batch: 4}
      - {batch: 4, learning_rate: 0.3}
      - {batch: 4, generations: 4}
      - {batch: 4, steps: 8}
      - {batch: 4, tables: 2, population: 8}
    training_free:
      - {}
      - {draws: 20}
      - {draws: 60, keep: 0.03}
      - {batch: 2, draws: 60, keep: 0.05}
      - {metric: {expressibility: {pairs: 40}}}
      - {keep: 0.2, metric: {expressibility: {pairs: 6}}}
    predictor:
      - {}
      - {screened: 8}
      - {screened: 64}
      - {warm_up: 4}
      - {warm_up: 24}
      - {batch: 1}
    vans:
      - {}
      - {blocks: 0.5}
      - {wall: 50}
      - {wall: 1000}
      - {accept: 0.1}
      - {patience: 10}
    rotoselect:
      - {}
      - {tolerance: 0.0001}
      - {tolerance: 0.0003}
      - {tolerance: 0.003}
      - {tolerance: 0.01}
      - {tolerance: 0.03}
    grow:
      - {}
      - {tries: 2}
      - {tries: 8}
      - {effort: 0.1}
      - {patience: 10}
      - {patience: 60}
quick:
  strategies: [vans]
  tasks: [w_state]
  seeds: 1
  allowance: 2
  pairs: {w_state: {budget: 400}}
figures:
  vans {}, rank: null
