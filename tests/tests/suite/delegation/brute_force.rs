//! `refine` against trying every packet, short route and division of bandwidth.

use std::collections::BTreeSet;

use coder_frontends::{Language, read_topology};
use coder_nta::interpret::{Store, allows};
use coder_nta::{Context, Field, Packet, Program, SourceCheck};
use coder_tests::nameless;
use fastrand::Rng;
use itertools::Itertools;

const NETWORK: &str =
    "graph { h1 [type=host]; h2 [type=host]; h1 -- a -- {s1 s2} -- b -- h2; s1 -- s2 }";
const PATHS: [&str; 9] = [
    ".*",
    "h1 .* h2",
    ".* s1 .*",
    ".* s2 .*",
    ".* (s1 | s2) .*",
    ".* s1 .* s2 .*",
    ".* s1 s2 .*",
    "!(.* s2 .*)",
    ". a s1* b .",
];
const PORTS: usize = 3;
/// Limits are even and under this, so every extreme division is in whole numbers below it.
const MOST: usize = 8;

struct Policy {
    /// The statement of each port.
    owners: [Option<usize>; PORTS],
    paths: [usize; PORTS],
    /// Statements, and Mbit/s.
    sums: Vec<(Vec<usize>, usize)>,
}

impl Policy {
    fn random(rng: &mut Rng, most_sums: usize) -> Policy {
        let owners = [(); PORTS].map(|()| (rng.u8(..16) > 0).then(|| rng.usize(..PORTS)));
        let sums = (0..rng.usize(..=most_sums)).map(|_| {
            let members =
                owners.iter().flatten().copied().unique().filter(|_| rng.u8(..3) > 0).collect_vec();
            (members, 2 * rng.usize(1..MOST / 2))
        });
        let sums = sums.filter(|sum| !sum.0.is_empty()).collect();
        Policy { owners, sums, paths: [(); PORTS].map(|()| rng.usize(..PATHS.len())) }
    }

    fn text(&self, limit: &str) -> String {
        let statements = (0..PORTS).map(|own| {
            let ports = (0..PORTS).filter(|&port| self.owners[port] == Some(own));
            let tests = ports.map(|port| format!(" or tcpDstPort = {port}")).join("");
            format!(
                "x{own} : ipSrc = h1 and ipDst = h2 and (false{tests}) -> {}",
                PATHS[self.paths[own]]
            )
        });
        let sums = self.sums.iter().map(|(members, rate)| {
            format!(" and {limit}(x{}, {rate} Mbps)", members.iter().join(" + x"))
        });
        format!("[ {} ], true{}", statements.format(";\n"), sums.format(""))
    }

    fn permits(&self, rates: &[usize], limit: &str) -> bool {
        self.sums.iter().all(|(members, rate)| {
            let ports = (0..PORTS)
                .filter(|&port| self.owners[port].is_some_and(|own| members.contains(&own)));
            let sum: usize = ports.map(|port| rates[port]).sum();
            if limit == "max" { sum <= *rate } else { sum >= *rate }
        })
    }
}

#[test]
fn refine_agrees_with_brute_force() {
    let network = read_topology(nameless(), NETWORK, &mut Vec::new()).unwrap();
    let [h1, h2, a, b, s1, s2] =
        ["h1", "h2", "a", "b", "s1", "s2"].map(|name| network.named(name).unwrap());
    let middles = (1..=4)
        .flat_map(|length| vec![[a, b, s1, s2]; length].into_iter().multi_cartesian_product());
    let routes = middles.map(|middle| [vec![h1], middle, vec![h2]].concat()).collect_vec();
    let packet = |port: usize| {
        let addresses = [(Field::IpSrc, h1), (Field::IpDst, h2)]
            .map(|(field, host)| (field, network.address(host).into()));
        let fields = [
            (Field::Ingress, network[h1].number),
            (Field::EthType, Field::IPV4),
            (Field::IpProto, Field::TCP),
            (Field::DstPort, port as u64),
        ];
        fields
            .into_iter()
            .chain(addresses)
            .fold(Packet::default(), |packet, (field, value)| packet.with(field, value))
    };
    let mut verdicts = BTreeSet::new();
    for seed in 0..300 {
        let (mut rng, mut cx) = (Rng::with_seed(seed), Context::new(&network, SourceCheck::Owned));
        let (mut parent, child, limit) = (
            Policy::random(&mut rng, 2),
            Policy::random(&mut rng, 5),
            ["max", "min"][seed as usize % 2],
        );
        parent.paths.iter_mut().filter(|_| rng.bool()).for_each(|path| *path = 0);
        let texts = [&parent, &child].map(|policy| policy.text(limit));
        let [ours, theirs] =
            texts.each_ref().map(|text| Language::Merlin.lower(nameless(), text, &mut cx).unwrap());

        let named = |port: usize| [&parent, &child].map(|policy| policy.owners[port].is_some());
        let takes = |program: &Program, packet: &Packet, route: &[_]| {
            allows(program, &cx, packet, &Store::new(), route, packet)
        };
        let mut shared = (0..PORTS).filter(|&port| named(port) == [true; 2]).map(packet);
        let escapes = shared.any(|packet| {
            routes
                .iter()
                .any(|route| takes(&theirs, &packet, route) && !takes(&ours, &packet, route))
        });
        let is_missing = (0..PORTS).any(|port| named(port) == [true, false]);
        let mut divisions = vec![0..MOST; PORTS].into_iter().multi_cartesian_product();
        let exceeds = !is_missing
            && divisions
                .any(|rates| child.permits(&rates, limit) && !parent.permits(&rates, limit));
        let expected = [
            ("refine::missing", is_missing),
            ("refine::outside", (0..PORTS).any(|port| named(port) == [false, true])),
            ("refine::route", escapes),
            (if limit == "max" { "refine::cap" } else { "refine::guarantee" }, exceeds),
        ];
        let expected: BTreeSet<&str> =
            expected.into_iter().filter(|own| own.1).map(|own| own.0).collect();
        let errors = coder_middle::refine(&ours, &theirs, &mut cx).err().unwrap_or_default();
        assert_eq!(
            BTreeSet::from_iter(errors.iter().map(|error| error.code)),
            expected,
            "seed {seed}\n{}",
            texts.join("\n\n")
        );
        verdicts.extend((expected.len() < 2).then_some(expected));
    }
    assert_eq!(verdicts.len(), 6, "each fault must come up alone, and so must none: {verdicts:?}");
}
