# 72 CX at 0.826 mHa. The search was given the exact energy.
strategy:
  name: adapt
  compress: true
space: excitations
starts: 0
runner: local
budget: 80
task:
  name: hamiltonian
  path: molecules/H4_1.0.txt
  electrons: 4
  tolerance: 0.0015936
  reference: -2.1663874486347163
