strategy:
  name: synthesis
  batch: 32
  effort: 25.0
space:
  name: placements
  gate: cx
  length: 12
task:
  name: unitary
  qubit_order: null
  key: null
  charset: null
  tolerance: 1.0e-08
  target: mcx
  qubits: 5
  swaps: false
budget: 60
budget_unit: trials
seed: 0
starts: 0
warm_start: null
coupling: line
engine: auto
train:
  optimizer: lbfgs
  steps: 200
  batch_size: 32
  learning_rate: 0.1
  restarts: 1
  init:
  - -3.141592653589793
  - 3.141592653589793
  patience: null
  check_every: 10
  precision: auto
  population: 40
  bits: 8
  flips: 2.0
prune: auto
halving: null
metrics: []
penalty: {}
limit: {}
objective: null
metric: {}
noise:
  shots: null
  depolarising: 0.0
  one_qubit: 0.0
  two_qubit: 0.0
  readout: 0.0
  trajectories: 200
  calibration: null
backend: null
device:
  shots: 1024
  max_shots: null
  max_seconds: null
  dry_run: false
  layout: null
  optimization_level: 2
  dynamical_decoupling: false
  twirling: false
  readout_mitigation: false
  spsa_steps: 0
  spsa_rate: 0.1
  retries: 5
  account: null
  instance: null
