//! What saved results record of a code whose name does not define it.

use super::Code;

impl Code {
    /// A checksum of what a file can change without changing the sequence of the matrix's entries:
    /// where the rows end, the field, the size of a circulant, and which bits are sent.
    ///
    /// It is `None` where the name or that sequence leaves none of this open. Saved results that
    /// have no such checksum are then still known to be of this code.
    pub(crate) fn layout_checksum(&self) -> Option<String> {
        const FNV_OFFSET: u64 = 0xCBF2_9CE4_8422_2325;
        const FNV_PRIME: u64 = 0x100_0000_01B3;
        if !self.is_ldpc() {
            return None;
        }
        let z = self.qc_matrix().map(|matrix| matrix.z);
        // Only a quasi-cyclic file can puncture, and only a non-binary one has a choice of field.
        let field_is_open = self.q() > 2 && !self.name.contains("poly=");
        if z.is_none() && !field_is_open && self.has_evident_rows() {
            return None;
        }
        let sizes = [self.n(), self.m(), self.field_polynomial(), z.unwrap_or(0)];
        let degrees = self.graph().checks().map(<[u32]>::len);
        let sent = self.bit_map().into_iter().flat_map(|map| map.sent()).map(|&bit| bit as usize);
        let numbers = sizes.into_iter().chain(degrees).chain(sent);
        let checksum =
            numbers.fold(FNV_OFFSET, |sum, number| (sum ^ number as u64).wrapping_mul(FNV_PRIME));
        Some(format!("{checksum:016x}"))
    }

    /// Whether all rows are equally long, or each ends just where the columns stop rising.
    fn has_evident_rows(&self) -> bool {
        let rows: Vec<&[u32]> = self.graph().checks().collect();
        let falls =
            |two: &[&[u32]]| two[1].first().is_some_and(|first| two[0].last() >= Some(first));
        rows.iter().all(|row| row.len() == rows[0].len()) || rows.windows(2).all(falls)
    }
}
