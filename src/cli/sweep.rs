//! `itinera sweep`: runs a scenario many times over varied keys.

use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;
use std::sync::atomic::Ordering;

use clap::{Args, ValueEnum};
use itinera_kernel::engine::Draws;
use itinera_kernel::spelling::suggest;
use itinera_results::{RunFolder, SWEEP};
use itinera_scenario::{Plan, Registry};
use itinera_sweep::{
    Axis, Findings, Goal, News, Overwrite, Precision, Sampling, Shard, Sweep, SweepFolder,
};

use super::failure::Failure;
use super::logging::ALWAYS;
use super::options::ScenarioOptions;
use super::signals::{Interrupts, Work};
use super::{findings, output, progress};

const FAILURES_SHOWN: u64 = 5;
const USUAL_REPLICATIONS: u32 = 10;
const USUAL_STRATA: u8 = 5;

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// Give a key each of these values, in every combination with the other keys' [default: the scenario's sweep.vary]
    #[arg(long, value_name = "KEY=V1,V2")]
    vary: Vec<Axis>,
    /// The runs of each variant, or with --precision the first ones [default: the scenario's, or 10]
    #[arg(long, value_name = "R")]
    replications: Option<NonZeroU32>,
    /// How many runs to make at once [default: one for each core]
    #[arg(long, value_name = "J")]
    jobs: Option<NonZeroUsize>,
    /// Make only this part of the runs; I counts from 0 or from 1
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// The folder for the results; if it holds this sweep, that goes on [default: a new one under runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace an earlier sweep in --out
    #[arg(long, requires = "out")]
    overwrite: bool,
    /// How the replications of a variant relate
    #[arg(long, value_enum, default_value_t)]
    sampling: Method,
    /// The runs in a group of stratified sampling [default: 5]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(2..=i64::from(Draws::STRATA_LIMIT)))]
    strata: Option<u8>,
    /// Replicate until every 95% interval is the mean plus or minus this, as in 1% or 0.005
    #[arg(long, value_name = "MARGIN", conflicts_with = "shard")]
    precision: Option<Precision>,
    /// With --precision, give up at so many replications
    #[arg(long, value_name = "R", default_value = "1000", requires = "precision")]
    max_replications: NonZeroU32,
    /// The metric that is printed, and that --precision is of [default: tasks.mean_time_s, in a market]
    #[arg(long, value_name = "NAME")]
    metric: Option<String>,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Method {
    /// Each has its own seed
    #[default]
    Independent,
    /// In pairs, of which one draws 1 - u where the other draws u
    Antithetic,
    /// In groups that spread each draw evenly over its range
    Stratified,
}

impl Arguments {
    fn check<'a>(&self, registry: &'a Registry) -> Result<Sweep<'a>, Failure> {
        let source = self.scenario.source()?;
        let (mut vary, replications) = Plan::sweep_keys(&source)?;
        vary.retain(|axis: &Axis| !self.scenario.sets(&axis.key));
        if let Some(Axis { key, .. }) = self.vary.iter().find(|axis| self.scenario.sets(&axis.key))
        {
            return Err(Failure::Input(format!("`{key}` has both --set and --vary; remove one")));
        } else if !self.vary.is_empty() {
            vary.clone_from(&self.vary);
        }
        let sampling = match (self.sampling, self.strata) {
            (Method::Stratified, strata) => Sampling::Stratified(strata.unwrap_or(USUAL_STRATA)),
            (_, Some(_)) => {
                return Err(Failure::input(
                    "--strata has no effect alone; add --sampling stratified",
                ));
            }
            (Method::Antithetic, _) => Sampling::Antithetic,
            (Method::Independent, _) => Sampling::Independent,
        };
        let usual = replications.map_or(USUAL_REPLICATIONS, NonZeroU32::get);
        let usual = if sampling.group() > 1 {
            usual.max(Sampling::FEW_GROUPS * sampling.group())
        } else {
            usual
        };
        let replications = self.replications.map_or(
            usual.div_ceil(sampling.group()).saturating_mul(sampling.group()),
            NonZeroU32::get,
        );
        let warn = |warning: &_| tracing::warn!(target: ALWAYS, "{warning}");
        Sweep::check(source, registry, (vary, sampling, replications), warn).map_err(Failure::input)
    }

    /// How many replications to go on to, unless there are enough.
    fn wants(&self, found: &Findings) -> Result<Option<u32>, Failure> {
        let Some(precision) = self.precision else { return Ok(None) };
        // A count that only stands in for the mean time is not what a precision was meant for.
        let usual =
            itinera_report::headline(found.metrics()).filter(|&usual| usual != "tasks.completed");
        let metric = self.metric.as_deref().or(usual).unwrap_or("tasks.mean_time_s");
        let Some(wanted) =
            Goal { metric: metric.into(), precision }.wants(found).map_err(Failure::Run)?
        else {
            return Ok(None);
        };
        let (design, made) = (&found.manifest.design, found.manifest.replications);
        let next = wanted
            .min(self.max_replications.get() / design.sampling.group() * design.sampling.group());
        if next <= made {
            let remedy = "repeat the command with a higher --max-replications, or ask for less";
            return Err(Failure::Run(format!(
                "`{metric}` has not reached the precision after {made} replications; {remedy}"
            )));
        }
        design.check(next).map(|()| Some(next)).map_err(Failure::Run)
    }
}

pub(super) fn sweep(arguments: &Arguments, registry: &Registry) -> Result<(), Failure> {
    let interrupts = Interrupts::catch(Work::Sweep)?;
    let (sweep, stop) = (arguments.check(registry)?, interrupts.flag());
    let holds_a_sweep = arguments.out.as_ref().is_some_and(|out| out.join(SWEEP).exists());
    interrupts.start(arguments.overwrite && holds_a_sweep)?;
    let path = arguments
        .out
        .clone()
        .map_or_else(|| RunFolder::fresh_path(&sweep.manifest.scenario), Ok)?;
    let overwrite = match (arguments.overwrite, arguments.shard) {
        (false, _) => Overwrite::Nothing,
        (true, Some(_)) => Overwrite::Another,
        (true, None) => Overwrite::Anything,
    };
    let mut folder = SweepFolder::open(&path, sweep.manifest.clone(), overwrite)?;
    let jobs =
        arguments.jobs.or(std::thread::available_parallelism().ok()).unwrap_or(NonZeroUsize::MIN);
    let (bar, mut failures) = (progress::runs(), 0);
    let way_on = format!(
        "repeat the command with `--out {}`, and without --overwrite, to go on",
        path.display()
    );
    let (found, ending) = loop {
        let tell = |news| match news {
            News::Planned(runs) => bar.inc_length(runs as u64),
            News::Done => bar.inc(1),
            News::Failed(run, cause) => {
                failures += 1;
                let settings = sweep.manifest.design.overrides(run).join(", ");
                if failures <= FAILURES_SHOWN {
                    bar.suspend(|| tracing::warn!(target: ALWAYS, "the run with {settings} failed: {cause}"));
                }
            }
        };
        let made =
            sweep.run(&mut folder, arguments.shard.unwrap_or(Shard::WHOLE), jobs, stop, tell);
        let found = made
            .and_then(|()| folder.tabulate())
            .map_err(|error| Failure::Run(format!("the sweep failed: {error}; {way_on}")))?;
        let next = if stop.load(Ordering::Relaxed) {
            Err(Failure::Interrupted(format!("the sweep was interrupted; {way_on}")))
        } else if failures > 0 {
            Err(Failure::Run(format!(
                "{} failed; the tables hold the others",
                output::counted(failures, "run")
            )))
        } else if arguments.shard.is_none() && found.manifest.runs < found.manifest.all_runs() {
            Err(Failure::Run(format!(
                "runs were removed from the folder while the sweep ran; {way_on}"
            )))
        } else {
            arguments.wants(&found)
        };
        match next {
            Ok(Some(replications)) => folder.extend(replications),
            ending => break (found, ending.map(drop)),
        }
    };
    bar.finish_and_clear();
    let (wanted, metrics) = (arguments.metric.as_deref(), found.metrics());
    if let Some(unknown) = wanted.filter(|metric| ending.is_ok() && !metrics.contains(metric)) {
        tracing::warn!(target: ALWAYS, "no run measures `{unknown}`; {}", suggest(unknown, metrics.iter().copied()));
    }
    findings::print(&found, wanted.filter(|metric| metrics.contains(metric)), &path);
    ending
}
