//! A run's scenario and folder, for a new run or for one that goes on.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use itinera_coordinator::stored_head;
use itinera_results::RunFolder;
use itinera_scenario::{Plan, Registry};

use super::failure::{Failure, may_pass};
use super::options::{RunOptions, with_warnings};
use super::output;

pub(super) struct Opening {
    pub(super) plan: Plan,
    pub(super) folder: Folder,
    /// The wall time between checkpoints, if one was asked for.
    pub(super) interval: Option<Duration>,
    pub(super) shuffle: Option<u64>,
}

pub(super) enum Folder {
    /// It is made only when all input has been checked. The plan's hosts have not been built yet.
    New { path: Option<PathBuf>, overwrite: bool, may_resume: bool, began: Instant },
    /// That of an earlier run. The plan has been checked.
    Stored(Box<RunFolder>),
}

impl Folder {
    /// Whether opening it removes an earlier run.
    pub(super) fn replaces_results(&self) -> bool {
        matches!(self, Self::New { path: Some(path), overwrite: true, .. } if RunFolder::holds_a_run(path))
    }
}

impl Opening {
    /// What `run` or `coordinator` is to do. There is nothing if it would resume a complete run.
    pub(super) fn of(options: &RunOptions, registry: &Registry) -> Result<Option<Self>, Failure> {
        let began = Instant::now();
        let plan = options.scenario.load(registry, options.trace)?;
        let (mut interval, shuffle) =
            (options.checkpoints.checkpoint_every, options.shuffle_placement);
        let mut folder = Folder::New {
            path: options.out.clone(),
            overwrite: options.overwrite,
            may_resume: options.resume,
            began,
        };
        if let Some(path) =
            options.out.as_deref().filter(|path| options.resume && RunFolder::holds_a_run(path))
        {
            with_warnings(&plan, plan.check())?;
            let stored = RunFolder::reopen(path, began).map_err(Failure::of_restart)?;
            let head = stored_head(&stored).ok();
            let fingerprint = head
                .as_ref()
                .map_or(stored.status.fingerprint.clone(), |head| head.source.fingerprint());
            if !fingerprint.is_empty() && fingerprint != plan.source().fingerprint() {
                let problem = format!(
                    "`{}` holds a run with another scenario, seed, data or --trace",
                    path.display()
                );
                return Err(Failure::input(format!(
                    "{problem}; continue that with the `resume` command, or choose another --out"
                )));
            } else if stored.is_complete() {
                return Ok(tell_complete(path));
            }
            interval = interval.or(head.and_then(|head| head.interval));
            folder = Folder::Stored(Box::new(stored));
        }
        Ok(Some(Self { plan, folder, interval, shuffle }))
    }

    /// The run in a folder, unless it is complete. A service is taken to be started by a scheduler.
    pub(super) fn stored(
        path: &Path,
        interval: Option<Duration>,
        is_service: bool,
        registry: &Registry,
    ) -> Result<Option<Self>, Failure> {
        let folder = RunFolder::reopen(path, Instant::now())
            .map_err(|error| if is_service { Failure::of_restart(error) } else { error.into() })?;
        if folder.is_complete() {
            return Ok(tell_complete(path));
        }
        let head = stored_head(&folder).map_err(|unread| {
            Failure::new(unread.system_errors.iter().any(may_pass), unread.message)
        })?;
        let plan = Plan::load(head.source, registry)?;
        plan.check()?;
        let folder = Folder::Stored(Box::new(folder));
        Ok(Some(Self { plan, folder, interval: interval.or(head.interval), shuffle: None }))
    }
}

fn tell_complete(path: &Path) -> Option<Opening> {
    output::print_table(&format!("The run in {} is already complete.", path.display()), &[]);
    None
}
