# 387 CX at 0.000 mHa. The search was not given the exact energy.
preset: ground_state
budget_unit: trials
budget: 230
task:
  name: hamiltonian
  path: molecules/H6_3.0.txt
  electrons: 6
  tolerance: 0.0015936
coupling: line
