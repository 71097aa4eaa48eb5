strategy:
  name: grid
  batch: 32
  largest: 100000
space:
  name: reuploading
  qubits:
  - 2
  layers:
  - 1
  upload:
  - all
  scale:
  - 0.6
  entangler:
  - ring
  - line
  - none
task:
  name: gtzan
  qubits: 2
  features: 14
  selection: pca
  scaling: quantile
  whiten: 0.5
  rescale: true
  encoding: circuit
  products: []
  rotation: ry
  span: 3.141592653589793
  ring: false
  readout: outcome
  test: null
  validation: 0.25
  folds: 8
  split_seed: null
  loss: squared
  final_steps: 30
  one_standard_error: false
  balanced: false
  classes:
  - country
  - rock
  audio: null
  form: features
budget: 1
budget_unit: trials
seed: 0
starts: 0
warm_start: null
coupling: null
engine: auto
train:
  optimizer: adam
  steps: 100
  batch_size: 128
  learning_rate: 0.05
  restarts: 1
  init:
  - 1.0
  - 1.0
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
