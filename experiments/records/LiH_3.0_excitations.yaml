# 24 CX at 1.185 mHa. The search was given the exact energy.
strategy:
  name: adapt
  compress: true
space: excitations
starts: 0
runner: local
budget: 80
task:
  name: hamiltonian
  path: molecules/LiH_3.0.txt
  electrons: 4
  tolerance: 0.0015936
  reference: -7.798843159502283
