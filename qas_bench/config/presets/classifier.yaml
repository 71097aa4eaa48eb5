# Classification or regression on a table: data re-uploading with a linear readout.
strategy: grid
space:
  name: reuploading
  # The likeliest winners come first, in case the budget ends early.
  qubits: [9, 6, 4, 2]
  layers: [4, 2, 1]
  upload: all
  entangler: ring
task:
  encoding: circuit
  readout: linear
  scaling: auto
  whiten: 0.5
  validation: 0
starts: 0
budget: 84
runner: local
