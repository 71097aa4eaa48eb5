# 30 CX at 0.590 mHa. The search was not given the exact energy.
preset: ground_state
budget_unit: trials
budget: 50
task:
  name: hamiltonian
  path: molecules/LiH_3.0.txt
  electrons: 4
  tolerance: 0.0015936
coupling: line
