//! A backbone that is made up: sites at random on a square of the globe, each linked to near ones.

use std::num::NonZeroU8;

use itinera_kernel::Random;
use serde::Deserialize;

use super::{Element, Graph};

const SITE_LIMIT: u32 = 4096;
const KM_PER_DEGREE: f64 = 111.195;

/// The keys of `network.generate`.
#[derive(Deserialize)]
pub(crate) struct Backbone {
    sites: u32,
    width_km: Option<f64>,
    neighbours: Option<NonZeroU8>,
    seed: Option<u64>,
}

impl Backbone {
    /// The error is a key, and its problem with the remedy.
    pub(super) fn graph(&self) -> Result<Graph, (&'static str, String)> {
        let width = self.width_km.unwrap_or(4000.0);
        if !(1..=SITE_LIMIT).contains(&self.sites) {
            return Err(("sites", format!("write a whole number from 1 to {SITE_LIMIT}")));
        } else if !(0.0..=10_000.0).contains(&width) {
            return Err(("width_km", "write a number from 0 to 10000".into()));
        }
        let element = |attributes: &[(&str, String)]| Element {
            line: 1,
            attributes: attributes
                .iter()
                .map(|(key, value)| ((*key).into(), value.clone()))
                .collect(),
        };
        let mut random = Random::from_seed(self.seed.unwrap_or(1));
        let (mut graph, mut earlier) = (Graph::default(), Vec::<[f64; 2]>::new());
        for site in 0..self.sites {
            let here = [(); 2].map(|()| (random.uniform() - 0.5) * width / KM_PER_DEGREE);
            graph.nodes.push(element(&[
                ("id", site.to_string()),
                ("label", format!("site-{site}")),
                ("Latitude", format!("{:.4}", here[0])),
                ("Longitude", format!("{:.4}", here[1])),
            ]));
            // The first sites lie far apart, so their links become the trunks.
            let distance = |there: &[f64; 2]| libm::hypot(here[0] - there[0], here[1] - there[1]);
            let mut near: Vec<_> = earlier.iter().map(distance).zip(0u32..).collect();
            near.sort_by(|a, b| a.0.total_cmp(&b.0));
            for (_, other) in near.iter().take(self.neighbours.map_or(2, NonZeroU8::get).into()) {
                graph
                    .edges
                    .push(element(&[("source", site.to_string()), ("target", other.to_string())]));
            }
            earlier.push(here);
        }
        Ok(graph)
    }
}
