# 20 CX at 1.503 mHa. The search was given the exact energy.
strategy:
  name: adapt
  compress: true
space: excitations
starts: 0
runner: local
budget: 80
task:
  name: hamiltonian
  path: molecules/H2O_stretched_4e4o.txt
  electrons: 4
  tolerance: 0.0015936
  reference: -74.75095563006944
