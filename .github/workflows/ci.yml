# An example to adapt: see docs/benchmarking.md.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - if: runner.os == 'Linux'
        run: .ci/run
      - if: runner.os != 'Linux'
        run: python -m pip install --editable ".[dev]"
      - if: runner.os != 'Linux'
        run: python -m pytest --numprocesses 2 --dist loadfile

  wheel:
    if: github.event_name == 'push'
    runs-on: ubuntu-latest
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install cibuildwheel
      - run: python -m cibuildwheel --output-dir wheelhouse
        env:
          # One wheel serves every later CPython.
          CIBW_BUILD: cp311-manylinux_x86_64
          CIBW_ENVIRONMENT: EIGENFORGE_PRECOMPILE=portable
          # It holds object files and no shared library, so there is nothing to repair.
          CIBW_REPAIR_WHEEL_COMMAND: ""
          CIBW_TEST_ENVIRONMENT: EIGENFORGE_COMPILE=0
          CIBW_TEST_COMMAND: eigenforge info && eigenforge check
      - uses: actions/upload-artifact@v4
        with:
          name: wheel
          path: wheelhouse/*.whl

  benchmark:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    timeout-minutes: 180
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # asv builds the base commit too.
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: EIGENFORGE_PRECOMPILE=none python -m pip install ".[bench]"
      - run: asv machine --yes
      # Shared runners are noisy, hence the wide factor.
      - name: Compare the pull request with its base
        env:
          BASE: ${{ github.event.pull_request.base.sha }}
        run: asv continuous --factor 1.5 --interleave-rounds --split --show-stderr "$BASE" HEAD
      - if: ${{ !cancelled() }}
        run: eigenforge dashboard .asv/results --out build/report
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: benchmark-report
          path: build/report
