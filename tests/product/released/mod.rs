//! What users stored with release 0.1.0 still opens, and gives the same answers.
//!
//! These tests use only the command line. `tests/released` does the like for the crate's API.

mod credentials;
mod results;
mod runs;
mod sweep;
