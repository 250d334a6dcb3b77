//! Short ways to write scripts and to run them.

pub(crate) use itinera_rig::Act::{self, *};
pub(crate) use itinera_rig::{Part, To};

use crate::support::{Results, Sandbox};

pub(crate) fn say(text: &str) -> Act {
    Say(text.into())
}

pub(crate) fn after(millis: u64, acts: impl Into<Vec<Act>>) -> Act {
    After(millis, acts.into())
}

pub(crate) fn go(host: &str, acts: impl Into<Vec<Act>>) -> Act {
    Go(host.into(), acts.into())
}

pub(crate) fn send(to: To, acts: impl Into<Vec<Act>>) -> Act {
    Send(to, acts.into())
}

pub(crate) fn emit(text: &str) -> Act {
    Emit(vec![say(text)])
}

pub(crate) fn host(name: &str) -> To {
    To::Host(name.into())
}

pub(crate) fn model(name: &str) -> To {
    To::Model(name.into())
}

pub(crate) fn actor(acts: impl Into<Vec<Act>>) -> Part {
    Part::Actor(acts.into())
}

/// A host from which one agent sets out.
pub(crate) fn spawning(acts: impl Into<Vec<Act>>) -> Part {
    actor([Spawn(actor(acts))])
}

/// Couplings are written as `"in>x x>y y>out"`.
pub(crate) fn group<const N: usize>(children: [(&str, Part); N], couplings: &str) -> Part {
    let couplings = couplings.split_whitespace().map(|coupling| coupling.split_once('>').unwrap());
    let children = children.map(|(name, part)| (name.into(), part)).into();
    Part::Group(None, children, couplings.map(|(from, to)| (from.into(), to.into())).collect())
}

pub(crate) fn led_by(acts: impl Into<Vec<Act>>, group: Part) -> Part {
    let Part::Group(_, children, couplings) = group else { panic!("only a group has a leader") };
    Part::Group(Some(acts.into()), children, couplings)
}

/// Hosts named a, b, c and so on, 10 ms apart.
pub(crate) fn stage(hosts: impl IntoIterator<Item = Part>) -> Sandbox {
    let table = |(name, part)| {
        format!(
            "[hosts.{name}]\nkind = 'scripted'\npart = '{}'\n",
            serde_json::to_string(&part).unwrap()
        )
    };
    Sandbox::new(&format!(
        "network.latency = '10ms'\n{}",
        ('a'..).zip(hosts).map(table).collect::<String>()
    ))
}

pub(crate) fn play(hosts: impl IntoIterator<Item = Part>, options: &str) -> Results {
    stage(hosts).run_alike(
        &format!("--trace {options}"),
        &["--nodes 3", "--nodes 2 --shuffle-placement 1 --checkpoint-every 0s"],
    )
}

pub(crate) fn log_of(results: &Results) -> Vec<String> {
    if results.has("log.csv") { results.rows("log", "time host text") } else { Vec::new() }
}

pub(crate) fn log(hosts: impl IntoIterator<Item = Part>) -> Vec<String> {
    log_of(&play(hosts, ""))
}
