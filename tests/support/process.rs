//! Processes that a test has started.

use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal};

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(180);
/// What the product promises, from a failure to the exit of every process.
pub(crate) const EXIT_TIME: Duration = Duration::from_secs(15);

fn wait_until<T>(deadline: Instant, what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

pub(crate) fn wait_for<T>(what: &str, probe: impl FnMut() -> Option<T>) -> T {
    wait_until(Instant::now() + PATIENCE, what, probe)
}

#[track_caller]
pub(crate) fn assert_mentions(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "expected {part:?} in:\n{text}");
    }
}

fn pid(id: u32) -> Pid {
    Pid::from_raw(id as i32).unwrap()
}

/// Signals a process that this test started, itself or through `run --nodes`.
pub(crate) fn signal(id: u32, signal: Signal) {
    rustix::process::kill_process(pid(id), signal).unwrap();
}

/// Whether the process runs. One that has exited and waits for a parent to collect it does not.
pub(crate) fn is_alive(id: u32) -> bool {
    let is_zombie =
        fs::read_to_string(format!("/proc/{id}/stat")).is_ok_and(|stat| stat.contains(") Z "));
    rustix::process::test_kill_process(pid(id)).is_ok() && !is_zombie
}

pub(crate) fn wait_until_gone(ids: &[u32], deadline: Instant) {
    wait_until(deadline, "the nodes to exit", || {
        (!ids.iter().copied().any(is_alive)).then_some(())
    });
}

/// It is killed when dropped, so that a failed test leaves nothing behind.
pub(crate) struct Process {
    child: Child,
    log: PathBuf,
}

#[derive(Debug)]
pub(crate) struct Exit {
    pub(crate) code: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Process {
    pub(super) fn start(mut command: Command, arguments: &str, folder: &Path, log: &str) -> Self {
        let log = folder.join(log);
        let file = |extension| File::create(log.with_extension(extension)).unwrap();
        let mut words = arguments.split_whitespace().peekable();
        while let Some((name, value)) =
            words.next_if(|word| word.contains('=')).and_then(|word| word.split_once('='))
        {
            command.env(name, value);
        }
        command.args(words).current_dir(folder).env_remove("RUST_LOG");
        command.stdin(Stdio::null()).stdout(file("out")).stderr(file("err")).process_group(0);
        Self { child: command.spawn().unwrap(), log }
    }

    pub(crate) fn id(&self) -> u32 {
        self.child.id()
    }

    /// The processes that it has started, as Linux tells.
    pub(crate) fn children(&self) -> Vec<u32> {
        let is_child = |id: &u32| {
            let status = fs::read_to_string(format!("/proc/{id}/status")).unwrap_or_default();
            status.contains(&format!("\nPPid:\t{}\n", self.id()))
        };
        let all = fs::read_dir("/proc").unwrap().flatten();
        all.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).filter(is_child).collect()
    }

    /// Does what a terminal does on Ctrl-C.
    pub(crate) fn press_ctrl_c(&self) {
        rustix::process::kill_process_group(pid(self.id()), Signal::INT).unwrap();
    }

    pub(crate) fn stderr(&self) -> String {
        fs::read_to_string(self.log.with_extension("err")).unwrap()
    }

    pub(crate) fn wait_until_it_says(&self, text: &str) {
        wait_for(text, || self.stderr().contains(text).then_some(()));
    }

    pub(crate) fn wait(self) -> Exit {
        self.wait_until(Instant::now() + PATIENCE)
    }

    pub(crate) fn wait_until(mut self, deadline: Instant) -> Exit {
        let status = wait_until(deadline, "a process to exit", || self.child.try_wait().unwrap());
        Exit {
            code: status.code(),
            stdout: fs::read_to_string(self.log.with_extension("out")).unwrap(),
            stderr: self.stderr(),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        drop(self.child.kill().and_then(|()| self.child.wait()));
    }
}

impl Exit {
    /// Checks the exit code, and that standard error has these parts and no bare panic.
    #[track_caller]
    pub(crate) fn expect(self, code: i32, parts: &[&str]) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        assert_mentions(&self.stderr, parts);
        assert!(!self.stderr.contains("panicked at"), "{}", self.stderr);
        self
    }
}
