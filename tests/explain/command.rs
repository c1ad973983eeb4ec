//! `xsim explain` and `--explain`, which add replays.
