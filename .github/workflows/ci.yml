name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - run: .ci/run

  aarch64:
    runs-on: ubuntu-24.04-arm
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - run: rustup toolchain install
      - run: cargo clippy --locked --workspace --all-targets -- --deny warnings
      - run: cargo test --locked --package mpc-net --package mpc-ot

  constant-time:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - run: rustup toolchain install && sudo apt-get update && sudo apt-get install --yes valgrind
      - run: cargo xtask constant-time
