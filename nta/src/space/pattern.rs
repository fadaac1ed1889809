use crate::Field;

/// The values that agree with `value` on the bits of `mask`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pattern {
    /// The bits to find. Those outside the mask are 0.
    pub value: u64,
    /// The bits that count.
    pub mask: u64,
}

impl Pattern {
    /// The fewest prefixes that together are `first..=last`, in a field whose largest value is
    /// `largest`, which must be below 2^63.
    pub fn cover(first: u64, last: u64, largest: u64) -> impl Iterator<Item = Pattern> {
        let mut next = first;
        std::iter::from_fn(move || {
            let remaining = (last + 1).checked_sub(next).filter(|&count| count > 0)?;
            let size = 1 << remaining.ilog2().min(next.trailing_zeros());
            let pattern = Pattern { value: next, mask: largest & !(size - 1) };
            next += size;
            Some(pattern)
        })
    }

    /// The runs of [keys](Field::key) that fit, unless there are more than 65,536.
    pub fn key_ranges(self, field: Field) -> Option<Vec<(u64, u64)>> {
        let mask = field.key(self.mask & field.largest());
        let value = field.key(self.value) & mask;
        let low_free = if mask == 0 { field.largest() } else { (1 << mask.trailing_zeros()) - 1 };
        let scattered = field.largest() & !mask & !low_free;
        (scattered.count_ones() <= 16).then(|| {
            let subsets = std::iter::successors(Some(0u64), |&bits| {
                Some(bits.wrapping_sub(scattered) & scattered).filter(|&next| next != 0)
            });
            subsets.map(|bits| (value | bits, value | bits | low_free)).collect()
        })
    }
}
