//! Unaligned vector loads and stores at any byte of a slice, with one comparison as the bounds
//! check.

use super::{Bytes, Lanes};
use core::marker::PhantomData;

pub(crate) struct Buffers<'a, L> {
    bytes: &'a mut [i8],
    /// The last offset at which a whole vector starts.
    last: usize,
    lanes: PhantomData<L>,
}

impl<'a, L: Lanes> Buffers<'a, L> {
    #[inline(always)]
    pub fn new(bytes: &'a mut [i8]) -> Self {
        let last = bytes.len().checked_sub(L::WIDTH).expect("buffers hold a vector");
        Self { bytes, last, lanes: PhantomData }
    }

    #[inline(always)]
    pub fn load(&self, lanes: L, offset: u32) -> L::I8 {
        let offset = offset as usize;
        assert!(offset <= self.last);
        // SAFETY: a vector that starts at `last` or before ends within the slice.
        lanes.load(&L::rows(unsafe { self.bytes.get_unchecked(offset..offset + L::WIDTH) })[0])
    }

    #[inline(always)]
    pub fn store(&mut self, vector: L::I8, offset: u32) {
        let offset = offset as usize;
        assert!(offset <= self.last);
        // SAFETY: as for a load.
        vector.store(
            &mut L::rows_mut(unsafe { self.bytes.get_unchecked_mut(offset..offset + L::WIDTH) })[0],
        );
    }
}
