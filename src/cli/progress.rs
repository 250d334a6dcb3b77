//! The progress bar, which is drawn only on a terminal.

use indicatif::{HumanCount, ProgressBar, ProgressFinish, ProgressStyle};
use itinera_coordinator::Progress;
use itinera_kernel::Time;

use super::logging;
use super::output::seconds;

/// A bar up to `until`. A run without one has no known length, and gets a spinner.
pub(super) fn bar(until: Option<Time>) -> ProgressBar {
    let (bar, template) = match until {
        Some(until) => {
            (ProgressBar::new(until.as_nanos()), "{bar:16} {percent:>3}%  {wide_msg} {elapsed}")
        }
        None => (ProgressBar::new_spinner(), "{spinner} {wide_msg} {elapsed}"),
    };
    styled(bar, template)
}

/// A bar for the runs of a sweep, whose length grows as they are planned.
pub(super) fn runs() -> ProgressBar {
    styled(ProgressBar::new(0), "{bar:16} {human_pos} of {human_len} runs  {elapsed}, {eta} to go")
}

fn styled(bar: ProgressBar, template: &str) -> ProgressBar {
    if logging::is_json() {
        return ProgressBar::hidden();
    }
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    bar.with_style(style).with_finish(ProgressFinish::AndClear)
}

pub(super) fn show(bar: &ProgressBar, progress: Progress) {
    let (time, transitions) =
        (seconds(progress.time.as_secs_f64()), HumanCount(progress.transitions));
    bar.set_position(progress.time.as_nanos());
    bar.set_message(format!("{time} simulated, {transitions} transitions"));
}
