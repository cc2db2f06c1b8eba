//! Groups the checks of any binary matrix into *layers*: checks of one degree that share no bit, and
//! so can be updated side by side.
//!
//! A check joins a layer only once all earlier checks that share a bit with it have theirs. The
//! layers therefore give exactly the results of going check by check, however wide they are cut.
//!
//! Where each check waits for the one before, as along an accumulator, the matrix's own order would
//! leave the layers nearly empty. The checks are then sorted by a greedy colouring first.

use crate::code::Graph;
use std::collections::BTreeMap;

/// The fewest checks, on average, that the matrix's own order must let run side by side.
const LEAST_SIDE_BY_SIDE: usize = 8;

/// The checks that have edges, in the order in which they take effect. It follows from the matrix alone.
pub(crate) fn check_order(graph: &Graph) -> Vec<usize> {
    let own = own_order(graph);
    let chain = longest_chain(graph, &own);
    if chain * LEAST_SIDE_BY_SIDE <= own.len() {
        return own;
    }
    let coloured = by_colour(graph, own.clone());
    // In a small or dense matrix no order does much better.
    if 4 * longest_chain(graph, &coloured) <= chain { coloured } else { own }
}

/// Whether the matrix's own order fills the layers well, and so is kept.
pub(crate) fn runs_side_by_side(graph: &Graph) -> bool {
    let own = own_order(graph);
    longest_chain(graph, &own) * LEAST_SIDE_BY_SIDE <= own.len()
}

fn own_order(graph: &Graph) -> Vec<usize> {
    (0..graph.check_count()).filter(|&check| !graph.bits_of(check).is_empty()).collect()
}

/// The most checks of which each must wait for the one before.
fn longest_chain(graph: &Graph, order: &[usize]) -> usize {
    let mut depths = vec![0; graph.bit_count()];
    for bits in order.iter().map(|&check| graph.bits_of(check)) {
        let depth = 1 + bits.iter().map(|&bit| depths[bit as usize]).max().unwrap_or(0);
        bits.iter().for_each(|&bit| depths[bit as usize] = depth);
    }
    depths.into_iter().max().unwrap_or(0)
}

/// Gives each check the first colour that none of its bits has met, and sorts by that. Checks that
/// find none of 128 come last.
fn by_colour(graph: &Graph, mut checks: Vec<usize>) -> Vec<usize> {
    let mut met = vec![0u128; graph.bit_count()];
    checks.sort_by_cached_key(|&check| {
        let bits = graph.bits_of(check).iter().map(|&bit| bit as usize);
        let colour = bits.clone().fold(0, |taken, bit| taken | met[bit]).trailing_ones();
        bits.for_each(|bit| met[bit] |= 1u128.checked_shl(colour).unwrap_or(0));
        colour
    });
    checks
}

/// Cuts an order of checks into layers, of whole vectors of `width` checks where it can.
pub(super) fn layers(graph: &Graph, order: &[usize], width: usize) -> Vec<Vec<usize>> {
    let (followers, mut awaited) = dependencies(graph, order);
    let degree = |check: usize| graph.bits_of(check).len();
    // By degree, the positions in the order of the checks that wait for no other.
    let mut ready = BTreeMap::<usize, Vec<usize>>::new();
    for (position, &check) in order.iter().enumerate().filter(|entry| awaited[entry.0] == 0) {
        ready.entry(degree(check)).or_default().push(position);
    }
    let mut layers = Vec::new();
    while let Some(most) = ready.values_mut().max_by_key(|ready| ready.len()) {
        if most.is_empty() {
            break;
        }
        // The earliest go first, since the most others wait for them.
        most.sort_unstable();
        let count = if most.len() < width { most.len() } else { most.len() / width * width };
        let layer: Vec<usize> = most.drain(..count).collect();
        for &follower in layer.iter().flat_map(|&position| &followers[position]) {
            awaited[follower] -= 1;
            if awaited[follower] == 0 {
                ready.entry(degree(order[follower])).or_default().push(follower);
            }
        }
        layers.push(layer.into_iter().map(|position| order[position]).collect());
    }
    layers
}

/// For each position in the order, the next to meet each of its bits; and how often it is such a one.
fn dependencies(graph: &Graph, order: &[usize]) -> (Vec<Vec<usize>>, Vec<usize>) {
    let mut followers = vec![Vec::new(); order.len()];
    let mut awaited = vec![0; order.len()];
    let mut latest = vec![None::<usize>; graph.bit_count()];
    for (position, &check) in order.iter().enumerate() {
        for &bit in graph.bits_of(check) {
            if let Some(earlier) = latest[bit as usize].replace(position) {
                followers[earlier].push(position);
                awaited[position] += 1;
            }
        }
    }
    (followers, awaited)
}
