name: tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.12", "3.13"]
        sessions: [tests verify]
        include:
          - { os: ubuntu-latest, python: "3.11", sessions: lowest }
          - { os: ubuntu-latest, python: "3.x", sessions: newest }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: pyproject.toml
      - run: python -m pip install nox
      - run: nox -s ${{ matrix.sessions }}
        env:
          # With CI set, the browser tests fail without a browser on the PATH. Only Linux has one.
          CI: ${{ runner.os == 'Linux' && 'true' || '' }}
