# 179 CX at 1.583 mHa. The search was given the exact energy.
strategy:
  name: adapt
  compress: true
space: excitations
starts: 0
runner: local
budget: 80
task:
  name: hamiltonian
  path: molecules/BeH2_2.0.txt
  electrons: 6
  tolerance: 0.0015936
  reference: -15.446093740444809
