//! What the holders of a share may ask for.

use std::collections::BTreeSet;

use super::bucket::{Allowance, UNLIMITED};
use super::time::FOREVER;

/// The nodes that traffic may be sent through, or around.
#[derive(Clone, Debug)]
pub(super) enum Places {
    All,
    Among(BTreeSet<String>),
}

impl Places {
    pub fn contains(&self, place: &str) -> bool {
        match self {
            Places::All => true,
            Places::Among(places) => places.contains(place),
        }
    }

    fn cover(&self, inner: &Places) -> bool {
        match inner {
            Places::All => matches!(self, Places::All),
            Places::Among(places) => places.iter().all(|place| self.contains(place)),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Privileges {
    pub reserve: Allowance,
    /// The seconds that one `allow` may last.
    pub allow: u64,
    pub deny: u64,
    /// What a rate limit must exceed, if there may be any.
    pub limit_floor: Option<u64>,
    pub waypoint: Places,
    pub avoid: Places,
    pub hint: bool,
}

impl Default for Privileges {
    /// Those of a share that states none.
    fn default() -> Self {
        Self {
            reserve: Allowance::default(),
            allow: FOREVER,
            deny: FOREVER,
            limit_floor: None,
            waypoint: Places::Among(BTreeSet::new()),
            avoid: Places::Among(BTreeSet::new()),
            hint: false,
        }
    }
}

impl Privileges {
    pub fn unlimited() -> Self {
        Self {
            reserve: Allowance { most: UNLIMITED, least: 0, capacity: UNLIMITED, fill: UNLIMITED },
            limit_floor: Some(0),
            waypoint: Places::All,
            avoid: Places::All,
            hint: true,
            ..Self::default()
        }
    }

    /// The first of these privileges that `parent` lacks, in the words that would keep within it.
    pub fn excess_over(&self, parent: &Privileges) -> Option<String> {
        let (own, outer) = (self.reserve, parent.reserve);
        let lasting = |name: &str, seconds: u64| match seconds {
            0 => format!("{name} = False"),
            _ => format!("{name} <= {seconds}"),
        };
        let listed = |name: &str, places: &Places| match places {
            Places::All => format!("{name} = *"),
            Places::Among(places) => format!("{name} = {{{}}}", itertools::join(places, ", ")),
        };
        Some(if own.most > outer.most {
            format!("reserve <= {}", outer.most)
        } else if own.most > 0 && own.least < outer.least {
            format!("reserve >= {}", outer.least)
        } else if own.capacity > outer.capacity {
            format!("reserveTBCapacity = {}", outer.capacity)
        } else if own.fill > outer.fill {
            format!("reserveTBFill = {}", outer.fill)
        } else if self.allow > parent.allow {
            lasting("allow", parent.allow)
        } else if self.deny > parent.deny {
            lasting("deny", parent.deny)
        } else if self.limit_floor.is_some_and(|own| parent.limit_floor.is_none_or(|it| own < it)) {
            parent.limit_floor.map_or("no ratelimit".to_owned(), |it| format!("ratelimit >= {it}"))
        } else if !parent.waypoint.cover(&self.waypoint) {
            listed("waypoint", &parent.waypoint)
        } else if !parent.avoid.cover(&self.avoid) {
            listed("avoid", &parent.avoid)
        } else if self.hint && !parent.hint {
            "hint = False".to_owned()
        } else {
            return None;
        })
    }
}
