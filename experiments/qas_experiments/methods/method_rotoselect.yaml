title: Rotoselect on two spins, where fixed axes stop at -0.8
paper: Ostaszewski, Grant and Benedetti, Structure optimization for parameterized quantum circuits (PennyLane's example)
run: checks:run
settings:
  seeds: 10
  search:
    strategy: {name: rotoselect, layers: 1}
    space: {name: gates, pool: [rx, ry, rz, cx], length: 3}
    task: {name: two_spins}
    budget: 2
  record: {energy: energy}
quick:
  seeds: 1
figures:
  energy: -1.3
