name: Benchmarks

on:
  schedule:
    - cron: "17 3 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  netem:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        link: [lan, wan]
    steps:
      - uses: actions/checkout@v7
      - run: rustup toolchain install
      - run: cargo build --locked --release --package mpc-bench && cargo build --locked --release --package xtask
      - name: Load netem
        run: sudo modprobe sch_netem || (sudo apt-get update && sudo apt-get install --yes "linux-modules-extra-$(uname -r)" && sudo modprobe sch_netem)
      - name: Run the tables
        run: sudo env MPC2_BENCH=target/release/mpc-bench target/release/xtask bench-${{ matrix.link }} --emulator netem --out report
      - run: cat report/report.md >> "$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-artifact@v7
        with:
          name: report-${{ matrix.link }}
          path: report
