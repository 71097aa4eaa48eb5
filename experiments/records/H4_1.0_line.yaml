# 22 CX at 0.172 mHa. The search was not given the exact energy.
preset: ground_state
budget_unit: trials
budget: 41
task:
  name: hamiltonian
  path: molecules/H4_1.0.txt
  electrons: 4
  tolerance: 0.0015936
coupling: line
