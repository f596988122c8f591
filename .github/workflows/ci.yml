name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  everything:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: bash .ci/run

  readme:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: windows-latest, python: "3.13", constraints: "" }
          - { os: macos-latest, python: "3.13", constraints: "" }
          - { os: ubuntu-24.04-arm, python: "3.13", constraints: "" }
          - { os: ubuntu-latest, python: "3.10", constraints: .ci/lowest.txt }
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    env:
      PIP_CONSTRAINT: ${{ matrix.constraints }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install ".[plot]" && python examples/quickstart.py
      - run: python -m pip install -e ".[test]" && python -m pytest -n 2
      - name: Check the guard pages on ARM
        if: runner.arch == 'ARM64'
        run: python tests/guarded.py
      - name: Time the headline contests on ARM
        if: runner.arch == 'ARM64'
        # A rival that has no wheel here is printed as nan, beside our own time.
        run: |
          python -m pip install pot pyts
          python asv_benchmarks/ratios.py uniform "random walk" smooth "stairs down" pairs "PigCVP vs Gudhi"

  free-threaded:
    runs-on: ubuntu-latest
    env:
      PYTHON_GIL: "0" # Otherwise a library that is not ready for it would turn the GIL back on.
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.14t"
      - run: python -m pip install -e ".[dask,plot,sklearn]" h5py hypothesis pandas pytest rainflow xarray
      - run: >
          python -m pytest tests/core/test_workers.py tests/cycles tests/diagrams/test_batch.py
          tests/diagrams/test_stream.py tests/features/test_features.py tests/features/test_summary.py
