//! Where the key of a variable lies in Open vSwitch's registers.

const REGISTER: u32 = 64;

/// For each part of a key with these widths, its lowest bit, counting up through `xreg1`, `xreg2` and so on.
///
/// Each part has a register of its own, unless one is an IPv6 address. Then the addresses come first, and the
/// other parts share registers, since there are too few.
pub fn key_layout(widths: &[u32]) -> Vec<u32> {
    let is_wide = |bits: u32| bits > REGISTER;
    let wide = widths.iter().filter(|&&bits| is_wide(bits)).count() as u32;
    let (mut next_wide, mut next) = (0, wide * 2 * REGISTER);
    let each = widths.iter().map(|&bits| {
        if is_wide(bits) {
            next_wide += 2 * REGISTER;
            return next_wide - 2 * REGISTER;
        }
        let shares = wide > 0 && next % REGISTER + bits <= REGISTER;
        let start = if shares { next } else { u32::next_multiple_of(next, REGISTER) };
        next = start + bits;
        start
    });
    each.collect()
}
