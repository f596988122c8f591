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
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # One test runs the earlier releases.
      - uses: actions/setup-python@v5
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
          - { os: ubuntu-latest, python: "3.10", constraints: .ci/lowest.txt }
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    env:
      PIP_CONSTRAINT: ${{ matrix.constraints }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install ".[plot]" && python examples/quickstart.py
      - run: python -m pip install -e ".[test]" && python -m pytest -n 2
