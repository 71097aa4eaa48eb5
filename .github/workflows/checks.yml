name: checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

env:
  PYTHON: python
  PYTHONUTF8: "1"
  UV_TORCH_BACKEND: cpu

jobs:
  checks:
    name: make ${{ matrix.targets }} (${{ matrix.os }}, Python ${{ matrix.python }})
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - {os: ubuntu-latest, python: "3.11", targets: test lint}
          - {os: ubuntu-latest, python: "3.13", targets: test lint}
          - {os: ubuntu-latest, python: "3.11", targets: test-lowest}
          - {os: macos-latest, python: "3.12", targets: test lint}
          - os: windows-latest
            python: "3.12"
            targets: test lint
            # These need Unix signals, resource limits or named pipes.
            skip: >-
              --ignore=tests/comparison/test_processes.py
              --ignore=tests/faults/test_cluster.py
              --ignore=tests/faults/test_misbehaving_plugins.py
              --ignore=tests/faults/test_ray.py
              --ignore=tests/faults/test_storage.py
              -k "not (regular and file)"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - uses: astral-sh/setup-uv@v6
      - if: runner.os == 'Windows'
        run: choco install make --no-progress
      - run: make --keep-going ${{ matrix.targets }}
        env:
          PYTEST_ADDOPTS: ${{ matrix.skip }}
