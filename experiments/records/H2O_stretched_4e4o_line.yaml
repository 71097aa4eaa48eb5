# 13 CX at 1.376 mHa. The search was not given the exact energy.
preset: ground_state
budget_unit: trials
budget: 25
task:
  name: hamiltonian
  path: molecules/H2O_stretched_4e4o.txt
  electrons: 4
  tolerance: 0.0015936
coupling: line
