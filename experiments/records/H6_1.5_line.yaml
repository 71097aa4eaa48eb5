# 201 CX at 1.240 mHa. The search was not given the exact energy.
preset: ground_state
budget_unit: trials
budget: 158
task:
  name: hamiltonian
  path: molecules/H6_1.5.txt
  electrons: 6
  tolerance: 0.0015936
coupling: line
