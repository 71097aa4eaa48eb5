# 62 CX at 1.376 mHa. The search was not given the exact energy.
preset: ground_state
budget_unit: trials
budget: 116
task:
  name: hamiltonian
  path: molecules/BeH2_2.0.txt
  electrons: 6
  tolerance: 0.0015936
coupling: line
