# 571 CX at 1.566 mHa. The search was given the exact energy.
strategy:
  name: adapt
  compress: true
space: excitations
starts: 0
runner: local
budget: 80
task:
  name: hamiltonian
  path: molecules/H6_1.5.txt
  electrons: 6
  tolerance: 0.0015936
  reference: -2.9955654258319147
