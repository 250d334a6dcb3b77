//! The baselines that are written in Rust:
//!
//! ```text
//! baselines xdevs TOPOLOGY WIDTH DEPTH
//! baselines heap HOSTS POPULATION REMOTE LATENCY MEAN UNTIL    (times in seconds)
//! ```

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::error::Error;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};
use xdevs::devstone::{HI, HO, HOmod, LI};
use xdevs::simulation::RootCoordinator;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["xdevs", topology, width, depth] => devstone(topology, width.parse()?, depth.parse()?),
        ["heap", hosts, population, remote, latency, mean, until] => {
            let times = [latency.parse()?, mean.parse()?, until.parse()?];
            println!("{}", phold(hosts.parse()?, population.parse()?, remote.parse()?, times));
            Ok(())
        }
        _ => Err("give `xdevs` and three arguments, or `heap` and six".into()),
    }
}

fn devstone(topology: &str, width: usize, depth: usize) -> Result<(), Box<dyn Error>> {
    let create = match topology {
        "LI" => LI::create,
        "HI" => HI::create,
        "HO" => HO::create,
        "HOmod" => HOmod::create,
        _ => return Err("unknown topology".into()),
    };
    RootCoordinator::new(create(width, depth, 0, 0)).simulate(f64::INFINITY);
    Ok(())
}

/// PHOLD as a bare loop over one heap, with Itinera's generator and logarithm and nothing else.
/// Returns the number of events.
fn phold(hosts: u32, population: u32, remote: f64, [latency, mean, until]: [f64; 3]) -> u64 {
    let mut streams: Vec<_> =
        (0..hosts).map(|host| Xoshiro256PlusPlus::seed_from_u64(host.into())).collect();
    let uniform = |stream: &mut Xoshiro256PlusPlus| {
        ((stream.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    };
    let delay =
        |stream: &mut _| ((latency - (mean - latency) * libm::log(uniform(stream))) * 1e9) as u64;

    let mut pending = BinaryHeap::new();
    for (host, stream) in (0..hosts).zip(&mut streams) {
        pending.extend((0..population).map(|_| Reverse((delay(stream), host))));
    }
    let mut events = 0;
    while let Some(Reverse((now, host))) =
        pending.pop().filter(|event| event.0.0 < (until * 1e9) as u64)
    {
        let stream = &mut streams[host as usize];
        let to = if uniform(stream) < remote {
            (uniform(stream) * f64::from(hosts)) as u32
        } else {
            host
        };
        pending.push(Reverse((now + delay(stream), to)));
        events += 1;
    }
    events
}
