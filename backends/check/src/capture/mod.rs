//! Real frames, read as the switches read them.

mod dns;
mod headers;

use coder_nta::{Context, Diagnostic, Field, NodeId, Packet};
use pcap_file::DataLink;
use pcap_file::pcap::PcapReader;

pub(crate) use dns::name_number;
pub use headers::decode_frame;

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

fn holds<T: Ord + Copy>(ranges: &[(T, T)], address: Option<T>) -> bool {
    address.is_some_and(|address| ranges.iter().any(|own| (own.0..=own.1).contains(&address)))
}

/// The packets of a pcap file. Each enters at `from`, or else at the host that has its Ethernet
/// source or owns its IP source.
///
/// # Errors
/// The file is not a pcap of Ethernet frames, or a frame's sender cannot be told.
pub fn read_capture(
    bytes: &[u8],
    from: Option<NodeId>,
    cx: &Context<'_>,
) -> Result<Vec<Packet>, Diagnostic> {
    let invalid = |why: String| Diagnostic::error("trace::capture", why);
    let unreadable = |error| {
        invalid(format!("cannot read the capture: {error}"))
            .help("it must be pcap, not pcapng; `editcap -F pcap` converts")
    };
    let mut reader = PcapReader::new(bytes).map_err(unreadable)?;
    if reader.header().datalink != DataLink::ETHERNET {
        return Err(invalid("the capture does not hold Ethernet frames".to_owned()));
    }
    let (network, mut packets) = (cx.network, Vec::new());
    while let Some(record) = reader.next_raw_packet() {
        let number = packets.len() + 1;
        let packet = decode_frame(&record.map_err(unreadable)?.data, network)
            .ok_or_else(|| invalid(format!("frame {number} is cut short")))?;
        let by_mac =
            || network.hosts().find(|&host| Some(network[host].mac) == packet.get(Field::EthSrc));
        let ipv4 = packet.get(Field::IpSrc).or(packet.get(Field::ArpSender));
        let ipv6 = packet.ipv6(Field::Source);
        let owns = |&host: &NodeId| holds(cx.owned(host), ipv4) || holds(cx.owned_ipv6(host), ipv6);
        let by_ip = || network.hosts().find(owns);
        let sender = from.or_else(by_mac).or_else(by_ip);
        let sender = sender.ok_or_else(|| {
            invalid(format!("no host has the source address of frame {number}"))
                .help("name the sender with `--from`")
        })?;
        packets.push(packet.with(Field::Ingress, network[sender].number));
    }
    Ok(packets)
}
