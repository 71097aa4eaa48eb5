# 14 CX at 0.782 mHa. The search was not given the exact energy.
preset: ground_state
budget_unit: trials
budget: 50
task:
  name: hamiltonian
  path: molecules/H4_1.0.txt
  electrons: 4
  tolerance: 0.0015936
