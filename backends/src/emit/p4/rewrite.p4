// A checksum after 96 bits that it covers have changed (RFC 1624).
bit<16> adjusted(in bit<16> checksum, in bit<96> before, in bit<96> after) {
    bit<96> undone = ~before;
    bit<32> sum = (bit<32>)(~checksum)
        + (bit<32>)undone[95:80] + (bit<32>)undone[79:64] + (bit<32>)undone[63:48]
        + (bit<32>)undone[47:32] + (bit<32>)undone[31:16] + (bit<32>)undone[15:0]
        + (bit<32>)after[95:80] + (bit<32>)after[79:64] + (bit<32>)after[63:48]
        + (bit<32>)after[47:32] + (bit<32>)after[31:16] + (bit<32>)after[15:0];
    sum = (sum & 0xffff) + (sum >> 16);
    return ~(sum[15:0] + sum[31:16]);
}

// Stores new IPv4 and port values, and keeps the checksums right.
control Store(inout headers_t hdr, in bit<32> ip_src, in bit<32> ip_dst, in bit<6> ip_dscp, in bit<16> l4_src, in bit<16> l4_dst) {
    apply {
        bit<64> before = hdr.ipv4.src ++ hdr.ipv4.dst;
        bit<64> after = ip_src ++ ip_dst;
        bit<32> ports = l4_src ++ l4_dst;
        if (hdr.tcp.isValid()) {
            hdr.tcp.checksum = adjusted(hdr.tcp.checksum, before ++ hdr.tcp.src ++ hdr.tcp.dst, after ++ ports);
            hdr.tcp.src = ports[31:16];
            hdr.tcp.dst = ports[15:0];
        }
        if (hdr.udp.isValid()) {
            // 0 means that the datagram has no checksum.
            if (hdr.udp.checksum != 0) {
                hdr.udp.checksum = adjusted(hdr.udp.checksum, before ++ hdr.udp.src ++ hdr.udp.dst, after ++ ports);
                if (hdr.udp.checksum == 0) {
                    hdr.udp.checksum = 0xffff;
                }
            }
            hdr.udp.src = ports[31:16];
            hdr.udp.dst = ports[15:0];
        }
        hdr.ipv4.checksum = adjusted(hdr.ipv4.checksum, before ++ 24w0 ++ hdr.ipv4.dscp ++ 2w0, after ++ 24w0 ++ ip_dscp ++ 2w0);
        hdr.ipv4.src = ip_src;
        hdr.ipv4.dst = ip_dst;
        hdr.ipv4.dscp = ip_dscp;
    }
}

@store6_control@
control Rewrite(inout headers_t hdr, inout metadata_t meta) {
    Store() store;
    @store6_instance@

    apply {
        if (meta.rewrite != 0) {
            bit<32> ip_src = meta.ip_src;
            bit<32> ip_dst = meta.ip_dst;
            bit<6> ip_dscp = meta.ip_dscp;
            bit<16> l4_src = meta.l4_src;
            bit<16> l4_dst = meta.l4_dst;
            @ipv6_locals@
            @assignments@
            if (meta.eth_type == 0x0800) {
                store.apply(hdr, ip_src, ip_dst, ip_dscp, l4_src, l4_dst);
            }
            @store6@
            // The route is looked up for the new destination.
            meta.ip_dst = ip_dst;
            meta.eth_dst = hdr.ethernet.dst;
            meta.arp_target = hdr.arp.target;
            meta.rewrite = 0;
        }
    }
}

