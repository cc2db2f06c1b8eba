//! The case for the intra-frame decoder of quasi-cyclic LDPC codes.

use super::decoders::{draw_rule, naive_check_to_bit, naive_update_posterior};
use super::{Answer, Draw, Outcome, expect_equal};
use crate::code::{Circulant, QcMatrix};
use crate::decode::{QcLayered, QcTables};
use crate::exchange::QcLayout;
use lanefec_kernels::ldpc::CheckNodeRule;
use lanefec_kernels::{Backend, MAX_WIDTH};
use std::sync::Arc;

/// Circulants of any size, of which a layer may have several in one block column. Some matrices get a
/// dual-diagonal parity part, as DVB-S2's have.
pub(super) fn draw_qc_matrix(draw: &mut Draw) -> crate::error::Result<QcMatrix> {
    let dual_diagonal = draw.byte() < 64;
    let layers = draw.size(2..=4);
    let z = if dual_diagonal {
        draw.pick(&[192, 250, 360])
    } else {
        draw.pick(&[1, 2, 7, 27, 64, 81, 130, 255])
    };
    let columns = layers + draw.size(1..=12);
    let most = draw.pick(&[4, 10, 30]);
    let mut layer = |first: usize| {
        let count = draw.size(0..=most - 1);
        let mut block = || Circulant {
            column: draw.size(0..=columns - 1),
            shift: draw.size(0..=z - 1) * usize::from(draw.flag()),
        };
        // The first block keeps the layer from cancelling out.
        let others: Vec<Circulant> =
            (0..count).map(|_| block()).filter(|block| block.column != first).collect();
        [vec![Circulant { column: first, shift: 0 }], others].concat()
    };
    let layers = (0..layers).map(&mut layer).collect();
    if dual_diagonal {
        QcMatrix::with_dual_diagonal(z, columns, layers)
    } else {
        QcMatrix::new(z, columns, layers)
    }
}

/// One iteration on one frame, edge by edge. A layer's checks all see the posteriors from before it.
fn iterate_naively(
    code: &QcMatrix,
    rule: CheckNodeRule,
    posterior: &mut [i8],
    messages: &mut [i8],
) {
    let z = code.z;
    let last = posterior.len() - 1;
    let mut messages = messages.chunks_mut(z);
    for (index, layer) in code.layers.iter().enumerate() {
        let bit =
            |edge: usize, row: usize| code.bit(layer[edge].column, (row + layer[edge].shift) % z);
        let mut old = posterior.to_vec();
        // The dual diagonal does not wrap round: the first check sees the last bit as a sure zero.
        let hidden =
            (code.dual_diagonal && index == 0).then(|| std::mem::replace(&mut old[last], i8::MAX));
        let mut messages: Vec<_> = messages.by_ref().take(layer.len()).collect();
        let input =
            |edge: usize, row: usize| old[bit(edge, row)].saturating_sub(messages[edge][row]);
        let inputs: Vec<Vec<i8>> =
            (0..z).map(|row| (0..layer.len()).map(|edge| input(edge, row)).collect()).collect();
        for (edge, row) in (0..layer.len()).flat_map(|edge| (0..z).map(move |row| (edge, row))) {
            let bit = bit(edge, row);
            let message = &mut messages[edge][row];
            let mut own = old[bit];
            naive_update_posterior(
                rule,
                naive_check_to_bit(rule, &inputs[row], edge),
                &mut own,
                message,
            );
            if edge > 0 && layer[edge - 1].column == layer[edge].column {
                let change = own.saturating_sub(old[bit]);
                own = posterior[bit].saturating_add(change);
                *message = message.saturating_sub(change - (own - posterior[bit]));
            }
            posterior[bit] = own;
        }
        posterior[last] = hidden.unwrap_or(posterior[last]);
    }
}

/// Frames come and go, and each equals its naive twin after every iteration. The syndrome check is exact.
pub(super) fn layered(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let code = draw_qc_matrix(draw)?;
    let rule = draw_rule(draw);
    let n = code.sizes().columns;
    let graph = code.graph();
    let frames = QcLayout::frames_for(backend, code.z);
    let tables = Arc::new(QcTables::new(backend, &code, frames));
    let mut store = tables.store();
    let mut decoder = QcLayered::new(tables, rule);
    let mut twins = vec![(Vec::new(), Vec::new()); frames];
    let mut word = vec![0; n + MAX_WIDTH];
    let llrs = [draw.bytes(n + MAX_WIDTH), nearly_clean(draw, n)];
    let mut answer = Vec::new();
    for fresh in [u64::MAX, 0, draw.u32().into(), 0] {
        for (frame, twin) in twins.iter_mut().enumerate().filter(|entry| fresh >> entry.0 & 1 == 1)
        {
            word.copy_from_slice(&llrs[(frame + answer.len()) % 2]);
            word.rotate_left(frame);
            store.load(frame, &word);
            *twin = (word[..n].to_vec(), vec![0; code.blocks() * code.z]);
        }
        store.close();
        decoder.sweep(fresh, &mut store, &mut (0..0));
        let codewords = decoder.codewords(u64::MAX, &mut store);
        for (frame, (posterior, messages)) in twins.iter_mut().enumerate() {
            iterate_naively(&code, rule, posterior, messages);
            store.unload(frame, n, &mut word);
            expect_equal("a posterior", &word[..n], posterior)?;
            let signs: Vec<u64> = posterior.iter().map(|&llr| (llr < 0).into()).collect();
            let want = graph.codewords(&signs, (!posterior.contains(&0)).into());
            expect_equal("whether it is a codeword", codewords >> frame & 1, want)?;
        }
        answer.push(twins[0].0.clone());
    }
    Ok(Answer::of(&answer))
}

/// The all-zero word with a few sure mistakes and ties, so that the syndrome check goes both ways.
fn nearly_clean(draw: &mut Draw, n: usize) -> Vec<i8> {
    let mut llrs = vec![40; n + MAX_WIDTH];
    for _ in 0..draw.size(0..=2) {
        let anywhere = draw.size(0..=n - 1);
        llrs[draw.pick(&[0, n - 1, anywhere])] = draw.pick(&[-127, 0]);
    }
    llrs
}
