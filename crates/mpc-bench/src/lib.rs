//! Workloads, baselines and reports for the mpc2 benchmarks.
