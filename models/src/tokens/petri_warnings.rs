//! Warnings of transitions that can never fire, or never stop.

use super::petri_keys::Net;
use crate::expression::At;

/// `top` is the net's table.
pub(super) fn warn(net: &Net, top: &At) {
    let name = |node: usize| &net.program.0[net.nodes[node].variable].name;
    let at = |index: usize| top.key("transitions").key(name(net.transitions[index].node));
    let (is_fed, lacking) = liveness(net);
    if let Some(index) = lacking.iter().position(|places| *places > 0) {
        let is_short = |arc: &&(usize, u32)| !is_fed[arc.0] && net.nodes[arc.0].first < arc.1;
        let arc = net.transitions[index].from.iter().find(is_short);
        let &(place, weight) = arc.expect("it lacks the tokens of some place");
        top.setup.warn(at(index).error(format!(
            "this can never fire: it takes {weight} from `{}`, which has {} and gets no more; give that more tokens",
            name(place),
            net.nodes[place].first
        )));
    }
    if let Some(index) = endless(net, &lacking).filter(|_| !top.setup.has_end()) {
        let message = "this is on a cycle that tokens never leave, so the run would never end; set `until` at the top";
        top.setup.warn(at(index).error(message));
    }
}

/// Whether each node may ever get tokens, and for each transition how many of its places never have enough.
fn liveness(net: &Net) -> (Vec<bool>, Vec<usize>) {
    let short = |index: usize| {
        net.transitions[index].from.iter().filter(|arc| net.nodes[arc.0].first < arc.1).count()
    };
    let mut lacking: Vec<_> = (0..net.transitions.len()).map(short).collect();
    let outputs = |index: usize| net.transitions[index].to.iter().map(|arc| arc.0);
    let enabled = (0..lacking.len()).filter(|index| lacking[*index] == 0);
    let mut ahead: Vec<_> =
        enabled.flat_map(outputs).chain(net.inputs.iter().map(|it| it.1)).collect();
    let mut is_fed = vec![false; net.nodes.len()];
    while let Some(place) = ahead.pop() {
        if !std::mem::replace(&mut is_fed[place], true) {
            let node = &net.nodes[place];
            for &(_, index) in node.takers.iter().filter(|taker| node.first < taker.0) {
                lacking[index] -= 1;
                ahead.extend(outputs(index).filter(|_| lacking[index] == 0));
            }
        }
    }
    (is_fed, lacking)
}

/// A transition among some that supply each other, and share their places with no others.
fn endless(net: &Net, lacking: &[usize]) -> Option<usize> {
    let mut givers = vec![0; net.nodes.len()];
    net.transitions.iter().flat_map(|it| &it.to).for_each(|arc| givers[arc.0] += 1);
    let may_stop = |index: &usize| {
        let transition = &net.transitions[*index];
        lacking[*index] > 0
            || transition.when.is_some()
            || transition.from.iter().any(|arc| arc.1 > 1 || givers[arc.0] == 0)
    };
    let mut ahead: Vec<_> = (0..net.transitions.len()).filter(may_stop).collect();
    let (mut stops, mut runs_dry) =
        (vec![false; net.transitions.len()], vec![false; net.nodes.len()]);
    while let Some(index) = ahead.pop() {
        if std::mem::replace(&mut stops[index], true) {
            continue;
        }
        let transition = &net.transitions[index];
        transition.to.iter().for_each(|arc| givers[arc.0] -= 1);
        let unsupplied = transition.to.iter().filter(|arc| givers[arc.0] == 0);
        for &(place, _) in transition.from.iter().chain(unsupplied) {
            if !std::mem::replace(&mut runs_dry[place], true) {
                ahead.extend(net.nodes[place].takers.iter().map(|taker| taker.1));
            }
        }
    }
    stops.iter().position(|stops| !stops)
}
