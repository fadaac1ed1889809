use std::fmt;

/// Bandwidth in bits per second. Units are SI: 1 Mbps is 1,000,000.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rate(pub u64);

impl Rate {
    /// The largest rate that an input may state, 10^18 bit/s.
    pub const MAX: Rate = Rate(1_000_000_000_000_000_000);

    /// The bits per second in one `unit`, such as `Mbps`, `kBps`, `Gb/s` or `MB/s`.
    pub fn unit(unit: &str) -> Option<f64> {
        let stem = unit.strip_suffix("ps").or_else(|| unit.strip_suffix("/s"))?;
        let bits = stem.strip_suffix("bit").or_else(|| stem.strip_suffix('b'));
        let (prefix, size) = match bits {
            Some(prefix) => (prefix, 1.0),
            None => (stem.strip_suffix('B')?, 8.0),
        };
        let scale = match prefix {
            "" => 1.0,
            "k" | "K" => 1e3,
            "M" => 1e6,
            "G" => 1e9,
            "T" => 1e12,
            _ => return None,
        };
        Some(scale * size)
    }

    /// The nearest whole rate, unless `bps` is negative, not a number, or over [`Rate::MAX`].
    pub fn from_bps(bps: f64) -> Option<Rate> {
        (0.0..=Self::MAX.0 as f64).contains(&bps).then(|| Rate(bps.round() as u64))
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bps = self.0 as f64;
        let units = [(1e12, "Tbps"), (1e9, "Gbps"), (1e6, "Mbps"), (1e3, "kbps")];
        let (scale, unit) = units.into_iter().find(|unit| bps >= unit.0).unwrap_or((1.0, "bps"));
        write!(f, "{} {unit}", (bps / scale * 1000.0).round() / 1000.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_si_and_a_capital_b_is_bytes() {
        assert_eq!(Rate::unit("Mbps"), Some(1e6));
        assert_eq!(Rate::unit("MB/s"), Some(8e6));
        assert_eq!(Rate::unit("Bps"), Some(8.0));
        assert_eq!(Rate::unit("mbps"), None);
        assert_eq!(Rate(2_500_000_000).to_string(), "2.5 Gbps");
    }
}
