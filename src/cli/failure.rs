//! How a command can fail, and the exit code of each way.
//!
//! Schedulers give up on bad input, and try again after any other failure. So a fault that may
//! pass by itself, such as a full disk or a port that is still in use, is never bad input.

use std::fmt::Display;
use std::io::{self, ErrorKind};
use std::process::ExitCode;

use itinera_protocol::CredentialsError;
use itinera_results::ResultsError;
use itinera_scenario::ScenarioError;
use itinera_sweep::SweepError;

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

/// Whether the same call could succeed later, with nothing put right by whoever made it.
pub(super) fn may_pass(error: &io::Error) -> bool {
    // An error without a code is our own objection to what was found.
    error.raw_os_error().is_some()
        && !matches!(
            error.kind(),
            ErrorKind::NotFound
                | ErrorKind::PermissionDenied
                | ErrorKind::AlreadyExists
                | ErrorKind::NotADirectory
                | ErrorKind::IsADirectory
                | ErrorKind::ReadOnlyFilesystem
                | ErrorKind::InvalidFilename
                | ErrorKind::InvalidInput
        )
}

impl Failure {
    pub(super) fn new(may_pass: bool, error: impl Display) -> Self {
        if may_pass { Self::run(error) } else { Self::input(error) }
    }

    /// For a command that a scheduler repeats. Its folder may still be locked by the one before it.
    pub(super) fn of_restart(error: ResultsError) -> Self {
        if matches!(error, ResultsError::InUse(_)) { Self::run(error) } else { error.into() }
    }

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

impl From<ResultsError> for Failure {
    fn from(error: ResultsError) -> Self {
        let is_passing = matches!(&error, ResultsError::Read(_, cause) | ResultsError::Write(_, cause) if may_pass(cause));
        Self::new(is_passing, error)
    }
}

impl From<SweepError> for Failure {
    fn from(error: SweepError) -> Self {
        match error {
            SweepError::Results(error) => Self::of_restart(error),
            SweepError::Thread(_) => Self::run(error),
            _ => Self::input(error),
        }
    }
}

impl From<CredentialsError> for Failure {
    fn from(error: CredentialsError) -> Self {
        let is_passing = match &error {
            CredentialsError::Generate(_) => true,
            // A folder that lacks a file may be a mount point, or still be being copied.
            CredentialsError::Read(file, cause) if cause.kind() == ErrorKind::NotFound => {
                file.parent().is_some_and(|folder| folder.is_dir())
            }
            CredentialsError::Read(_, cause) | CredentialsError::Write(_, cause) => may_pass(cause),
            CredentialsError::Unusable(..) | CredentialsError::Exists(_) => false,
        };
        Self::new(is_passing, error)
    }
}
