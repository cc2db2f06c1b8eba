//! The 8-bit layered decoder of a quasi-cyclic code, within a frame.

use super::itinerary::{Itinerary, Leg};
use crate::code::Lifted;
use crate::exchange::{Ahead, Decode, Plane, RingBeliefs, RingShape, RingStore};
use lanefec_kernels::Backend;
use lanefec_kernels::ldpc::Rule;
use lanefec_kernels::ldpc::intra_frame::{self, Work};
use std::ops::Range;

pub(crate) struct QcLayered {
    backend: Backend,
    rule: Rule,
    gap: Option<Gap>,
    /// The other layers.
    main: Leg,
    check_to_bit: Plane,
    scratch: Vec<u64>,
}

/// The first layer of a staircase. Its first check lacks the code's last bit, so a bit that is surely
/// zero stands in for that one meanwhile.
struct Gap {
    layer: Leg,
    /// Where the bit is before the layer, and after it.
    places: [usize; 2],
}

impl QcLayered {
    /// The decoder, and a store with the buffers that it needs.
    pub fn new(backend: Backend, rule: Rule, code: &Lifted, frames: usize) -> (Self, RingStore) {
        let shape = RingShape::new(backend, code, frames);
        let (mut itinerary, last) = (Itinerary::new(code, &shape), code.columns - 1);
        let gap = code.staircase.then(|| {
            let (before, layer) =
                (itinerary.place(last) + code.z - 1, itinerary.leg(&code.layers[..1]));
            Gap { layer, places: [before, itinerary.place(last)] }
        });
        let main = itinerary.leg(&code.layers[code.staircase.into()..]);
        let (vectors, buffers) = (shape.len.div_ceil(backend.width()), itinerary.buffers);
        let check_to_bit = Plane::new(backend, vectors * code.blocks());
        (
            Self { backend, rule, gap, main, check_to_bit, scratch: vec![0; vectors] },
            RingStore::new(code, shape, buffers),
        )
    }

    pub fn sweep(&mut self, fresh: u64, store: &mut RingStore, ahead: &mut Range<usize>) {
        let (own, others) =
            self.check_to_bit.split_at_mut(self.main.places.len() * self.backend.width());
        let mut run = |leg: &Leg, store: &mut RingStore, check_to_bit| {
            let work = Work { fresh, check_to_bit, scratch: &mut self.scratch, ahead };
            intra_frame::layered(self.backend, leg.for_kernels(), self.rule, store.rings(), work);
        };
        if let Some(Gap { layer, places: [before, after] }) = &self.gap {
            let kept = store.replace(*before, i8::MAX);
            run(layer, store, others);
            store.replace(*after, kept);
        }
        run(&self.main, store, own);
    }

    /// Those of the frames whose hard decisions are a codeword, with no bit left undecided.
    pub fn codewords(&self, mut alive: u64, store: &mut RingStore) -> u64 {
        if let Some(Gap { layer, places: [place, _] }) = &self.gap {
            let kept = store.replace(*place, i8::MAX);
            alive = intra_frame::survivors(self.backend, layer.for_kernels(), store.rings(), alive);
            store.replace(*place, kept);
        }
        let columns = store.shape.rest.len();
        match intra_frame::survivors(self.backend, self.main.for_kernels(), store.rings(), alive) {
            0 => 0,
            alive => intra_frame::decided(self.backend, store.rings(), columns, alive),
        }
    }
}

impl Decode<RingBeliefs> for QcLayered {
    fn iterate(&mut self, fresh: u64, beliefs: &mut RingBeliefs) {
        let Ahead { output, input } = &mut beliefs.ahead;
        self.sweep(
            fresh,
            &mut beliefs.store,
            if output.start < output.end { output } else { input },
        );
    }

    fn satisfied(&mut self, candidates: u64, beliefs: &mut RingBeliefs) -> u64 {
        let codewords = self.codewords(candidates, &mut beliefs.store);
        beliefs.consistent(codewords)
    }
}
