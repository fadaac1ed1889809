//! The compiler's destinations and source check, against the oracle's plain ones.

use coder_nta::{Context, Destination, Field, Packet, Prefix, SourceCheck};
use coder_tests::Inputs;
use coder_tests::oracle::edge::{destination, is_admitted};
use itertools::{Itertools, iproduct};

/// Prefixes lie three deep, and one holds multicast addresses.
const HOSTS: &str = r#"s1; node [type=host]
    h1 [ip="10.0.0.1, 10.1.0.0/16"]; h2 [ip="10.0.0.2, 10.1.2.0/24, 224.0.0.0/3"]; h3 [ip="10.1.2.3"]
    s1 -- { h1 h2 h3 }"#;
const GATEWAY: &str = r#"h4 [ip="10.0.0.4, 0.0.0.0/0"]; s1 -- h4"#;
const ADDRESSES: &str = "0.0.0.0 10.0.0.1 10.0.0.2 10.0.0.9 10.0.255.255 10.1.0.0 10.1.1.255 10.1.2.0 \
    10.1.2.3 10.1.2.255 10.1.3.0 10.2.0.0 223.255.255.255 224.0.0.0 239.255.255.255 240.0.0.0 255.255.255.255";
const MACS: [u64; 4] = [0x0200_0000_0002, 0x0200_0000_0009, 0x0100_5e00_0001, 0xffff_ffff_ffff];

/// Every kind of frame, from and to `address`.
fn frames(address: u64) -> [Packet; 6] {
    let of_type = |own| Packet::default().with(Field::EthType, own);
    let arp = |op| of_type(Field::ARP).with(Field::ArpOp, op).with(Field::ArpTarget, address);
    let ip = of_type(Field::IPV4).with(Field::IpSrc, address).with(Field::IpDst, address);
    let two_tags = |own| of_type(own).with(Field::VlanTagged, 1);
    [ip, arp(1), arp(2), of_type(0x88b5), two_tags(0x8100), two_tags(0x88a8)]
}

#[test]
fn admission_and_destinations_agree_at_the_ends_of_every_prefix() {
    let addresses = ADDRESSES.split(' ').map(|text| Prefix::parse(text).unwrap().address.into());
    let frames = addresses.flat_map(frames).collect_vec();
    for (more, check) in iproduct!(["", GATEWAY], [SourceCheck::Owned, SourceCheck::Any]) {
        let topology = format!("graph {{ {HOSTS}\n{more} }}");
        let network = &Inputs { topology, ..Inputs::default() }.network();
        let cx = Context::new(network, check);
        for (frame, host, mac) in iproduct!(&frames, network.hosts(), MACS) {
            let packet =
                &frame.clone().with(Field::Ingress, network[host].number).with(Field::EthDst, mac);
            let compiled = Destination::from_value(cx.space.lookup(cx.destinations(), packet));
            assert_eq!(
                (cx.space.contains(cx.admitted(), packet), compiled),
                (
                    is_admitted(packet, check == SourceCheck::Any, network),
                    destination(packet, network)
                ),
                "{}",
                packet.describe(network)
            );
        }
    }
}
