//! How a command can fail, and the exit code of each way.

use std::fmt::Display;
use std::process::ExitCode;

use itinera_scenario::ScenarioError;

use super::logging::ALWAYS;

pub(super) enum Failure {
    /// Bad input or usage. Nothing has been started.
    Input(String),
    Run(String),
    Interrupted(String),
    /// The parent process has already said why.
    Quiet(u8),
}

pub(super) const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;
pub(super) const INTERRUPTED: u8 = 130;

impl Failure {
    pub(super) fn input(error: impl Display) -> Self {
        Self::Input(error.to_string())
    }

    pub(super) fn run(error: impl Display) -> Self {
        Self::Run(error.to_string())
    }

    pub(super) fn report(self) -> ExitCode {
        let (code, message) = match self {
            Self::Input(message) => (BAD_INPUT, message),
            Self::Run(message) => (FAILED, message),
            Self::Interrupted(message) => (INTERRUPTED, message),
            Self::Quiet(code) => return code.into(),
        };
        tracing::error!(target: ALWAYS, "{message}");
        code.into()
    }
}

impl From<ScenarioError> for Failure {
    fn from(error: ScenarioError) -> Self {
        Self::input(error)
    }
}
