title: Three changes to each strategy's options, on problems outside the standard suite
run: tuning:run
settings:
  strategies: [local, ga, roulette, eqas, bo, grow, elites, vans, rotoselect, predictor,
               training_free, supernet, dqas, mcts, dqn]
  tasks: [ising, w_state, qft]
  first_seed: 100
  seeds: 3
  search: {budget_unit: gates, inherit: true, starts: 0, train: {steps: 30}}
  pairs:             # a budget pays for about 120 random candidates
    ising:
      space: {name: gates, prior: layered, pool: [ry, rz, cx], length: [5, 30]}
      task: {name: hamiltonian, model: ising, qubits: 5, periodic: true}
      limit: {cx_count: 4}
      budget: 330000
    w_state:
      space: {name: gates, prior: layered, pool: [ry, rz, cx], length: [5, 30]}
      task: {name: state, target: w, qubits: 5}
      limit: {cx_count: 4}
      budget: 300000
    qft:
      space: {name: gates, prior: layered, pool: [ry, rz, cx], length: [6, 29]}
      task: {name: unitary, target: qft, qubits: 3}
      limit: {cx_count: 5}
      budget: 400000
  fixed:
    bo: {window: 64, batch: 16}
  changes:           # the suite takes the best one, if its wins exceed its losses by five or more
    local: [{patience: 15}, {patience: 100}, {batch: 8}]
    ga: [{population: 32}, {entrants: 4}, {population: 32, entrants: 8}]
    roulette: [{population: 8}, {population: 32}, {alpha: 0}]
    eqas: [{population: 8}, {population: 32}, {alpha: 0}]
    bo: [{effort: 6}, {batch: 32}, {structure_weights: [0.3]}]
    grow: [{tries: 2}, {effort: 0.3}, {patience: 10}]
    elites: [{batch: 4}, {batch: 8}, {batch: 32}]
    vans: [{start: draw}, {wall: 200}, {patience: 10}]
    rotoselect: [{tolerance: 0.0003}, {tolerance: 0.01}, {tolerance: 0.03}]
    predictor: [{screened: 8}, {warm_up: 48}, {batch: 8}]
    training_free: [{pairs: 8}, {pairs: 24}, {keep: 0.05}]
    supernet: [{tables: 5}, {population: 40}, {batch: 3}]
    dqas: [{learning_rate: 0.1}, {batch: 8}, {samples: 8}]
    mcts: [{samples: 16}, {simulations: 10}, {learning_rate: 0.5}]
    dqn: [{epsilon_decay: 0.9995}, {effort: 1}, {period: 80}]
quick:
  strategies: [vans]
  tasks: [w_state]
  seeds: 1
  pairs: {w_state: {budget: 5000}}
figures:
  'vans {"wall": 200}, wins less losses': null
