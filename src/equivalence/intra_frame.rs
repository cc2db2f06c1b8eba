//! The case for decoding within a frame.

use super::decoders::{absorb_naively, draw_rule, naive_reply};
use super::{Answer, Draw, expect_equal, to_bytes};
use crate::code::{Circulant, QcMatrix};
use crate::decode::QcLayered;
use crate::exchange::QcLayout;
use lanefec_kernels::ldpc::CheckNodeRule;
use lanefec_kernels::{Backend, MAX_WIDTH};

/// Blocks of any size, which may meet a column several times in a layer; or else a staircase.
pub(super) fn draw_qc_matrix(draw: &mut Draw) -> crate::error::Result<QcMatrix> {
    let (dual_diagonal, layers) = (draw.byte() < 64, draw.size(2..=4));
    let z = if dual_diagonal {
        draw.pick(&[192, 250, 360])
    } else {
        draw.pick(&[1, 2, 7, 27, 64, 81, 130, 255])
    };
    let (columns, most) = (layers + draw.size(1..=12), draw.pick(&[4, 10, 30]));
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
    let (z, mut messages) = (code.z, messages.chunks_mut(code.z));
    for (index, layer) in code.layers.iter().enumerate() {
        let bit =
            |edge: usize, row: usize| code.bit(layer[edge].column, (row + layer[edge].shift) % z);
        let (mut old, last) = (posterior.to_vec(), posterior.len() - 1);
        let gap =
            (code.dual_diagonal && index == 0).then(|| std::mem::replace(&mut old[last], i8::MAX));
        let mut messages: Vec<_> = messages.by_ref().take(layer.len()).collect();
        let input =
            |edge: usize, row: usize| old[bit(edge, row)].saturating_sub(messages[edge][row]);
        let inputs: Vec<Vec<i8>> =
            (0..z).map(|row| (0..layer.len()).map(|edge| input(edge, row)).collect()).collect();
        for (edge, row) in (0..layer.len()).flat_map(|edge| (0..z).map(move |row| (edge, row))) {
            let (bit, message) = (bit(edge, row), &mut messages[edge][row]);
            let mut own = old[bit];
            absorb_naively(rule, naive_reply(rule, &inputs[row], edge), &mut own, message);
            if edge > 0 && layer[edge - 1].column == layer[edge].column {
                let change = own.saturating_sub(old[bit]);
                own = posterior[bit].saturating_add(change);
                *message = message.saturating_sub(change - (own - posterior[bit]));
            }
            posterior[bit] = own;
        }
        posterior[last] = gap.unwrap_or(posterior[last]);
    }
}

/// Frames come and go, and each equals its naive twin after every iteration. The stopping test is exact.
pub(super) fn layered(backend: Backend, draw: &mut Draw) -> Answer {
    let (code, rule) = (draw_qc_matrix(draw).map_err(|e| e.to_string())?, draw_rule(draw));
    let (n, graph, frames) =
        (code.sizes().columns, code.graph(), QcLayout::frames_for(backend, code.z));
    let tables = std::sync::Arc::new(crate::decode::QcTables::new(backend, &code, frames));
    let mut store = tables.store();
    let mut decoder = QcLayered::new(tables, rule);
    let (mut twins, mut word) = (vec![(Vec::new(), Vec::new()); frames], vec![0; n + MAX_WIDTH]);
    let (llrs, mut answer) = ([draw.bytes(n + MAX_WIDTH), nearly_clean(draw, n)], Vec::new());
    for fresh in [u64::MAX, 0, draw.word().into(), 0] {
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
    Ok(to_bytes(&answer))
}

/// The all-zero word with a few sure mistakes and ties, so that the stopping test goes both ways.
fn nearly_clean(draw: &mut Draw, n: usize) -> Vec<i8> {
    let mut llrs = vec![40; n + MAX_WIDTH];
    for _ in 0..draw.size(0..=2) {
        let anywhere = draw.size(0..=n - 1);
        llrs[draw.pick(&[0, n - 1, anywhere])] = draw.pick(&[-127, 0]);
    }
    llrs
}
