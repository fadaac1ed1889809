use std::ops::RangeInclusive;

use coder_nta::Plane;

/// What a plane's variables can hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Memory {
    None,
    /// Constants from a small range, which are only compared with constants.
    Finite,
    /// Any number or field.
    Any,
}

/// What the switches of a plane can do. A topology's [`coder_nta::Limits`] narrow it.
#[derive(Clone)]
pub(crate) struct Capability {
    pub ports: RangeInclusive<u32>,
    pub memory: Memory,
    /// Whether operations can read DNS, the length and declared fields.
    pub parses_payloads: bool,
    pub reads_ipv6: bool,
    /// Whether the checks of a host's frames have tables of their own.
    pub screens: bool,
    pub meters: bool,
    pub queries: bool,
    /// Whether its rules can ask if a link is up.
    pub fails_over: bool,
    /// Whether it can add and remove a VLAN tag, and send copies of a frame that differ.
    pub reshapes_frames: bool,
}

impl Capability {
    /// That of OpenFlow 1.3, from which the others differ.
    const PLAIN: Capability = Capability {
        ports: 1..=0xfeff,
        memory: Memory::None,
        parses_payloads: false,
        reads_ipv6: true,
        screens: true,
        meters: true,
        queries: true,
        fails_over: true,
        reshapes_frames: true,
    };

    pub fn of(plane: Plane) -> Capability {
        match plane {
            Plane::OpenFlow => Self::PLAIN,
            Plane::OpenState => {
                Capability { ports: 1..=254, memory: Memory::Finite, ..Self::PLAIN }
            }
            // The three ports above these lead to the counters, the controller and nowhere.
            Plane::P4 => Capability {
                fails_over: false,
                ports: 0..=508,
                memory: Memory::Any,
                parses_payloads: true,
                ..Self::PLAIN
            },
            // Its interpreter cannot run `PUSH` and `POP`, and keeps a set of ports in a signed 64-bit number.
            Plane::NetAsm => Capability {
                fails_over: false,
                ports: 1..=62,
                memory: Memory::Any,
                parses_payloads: false,
                reads_ipv6: false,
                screens: false,
                meters: false,
                queries: false,
                reshapes_frames: false,
            },
            _ => unreachable!("the back end is released with the IR, and knows all its planes"),
        }
    }
}
