# 112 CX at 1.510 mHa. The search was given the exact energy.
strategy:
  name: adapt
  compress: true
space: excitations
starts: 0
runner: local
budget: 80
task:
  name: hamiltonian
  path: molecules/BeH2_3.0.txt
  electrons: 6
  tolerance: 0.0015936
  reference: -15.336804236081067
