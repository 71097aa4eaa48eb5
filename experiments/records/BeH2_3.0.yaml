# 32 CX at 0.876 mHa. The search was not given the exact energy.
preset: ground_state
budget_unit: trials
budget: 140
task:
  name: hamiltonian
  path: molecules/BeH2_3.0.txt
  electrons: 6
  tolerance: 0.0015936
