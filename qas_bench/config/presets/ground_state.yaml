# The ground state of a molecule or a spin model, with the fewest CX within task.tolerance.
strategy: ground_state
space: ground_state
task: hamiltonian
starts: 0
budget: 120
budget_unit: seconds
runner: local
