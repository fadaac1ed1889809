// The same for IPv6. Its header has no checksum, and that of ICMPv6 covers the addresses too.
control Store6(inout headers_t hdr,
               in bit<32> src_0, in bit<32> src_1, in bit<32> src_2, in bit<32> src_3,
               in bit<32> dst_0, in bit<32> dst_1, in bit<32> dst_2, in bit<32> dst_3,
               in bit<6> ip_dscp, in bit<16> l4_src, in bit<16> l4_dst) {
    apply {
        bit<16> checksum = 0;
        bit<32> old_ports = 0;
        bit<32> ports = 0;
        if (hdr.tcp.isValid()) {
            checksum = hdr.tcp.checksum;
            old_ports = hdr.tcp.src ++ hdr.tcp.dst;
            ports = l4_src ++ l4_dst;
        } else if (hdr.udp.isValid()) {
            checksum = hdr.udp.checksum;
            old_ports = hdr.udp.src ++ hdr.udp.dst;
            ports = l4_src ++ l4_dst;
        } else if (hdr.icmp.isValid()) {
            checksum = hdr.icmp.checksum;
        }
        bit<288> before = hdr.ipv6.src ++ hdr.ipv6.dst ++ old_ports;
        bit<288> after = src_0 ++ src_1 ++ src_2 ++ src_3 ++ dst_0 ++ dst_1 ++ dst_2 ++ dst_3 ++ ports;
        checksum = adjusted(checksum, before[287:192], after[287:192]);
        checksum = adjusted(checksum, before[191:96], after[191:96]);
        checksum = adjusted(checksum, before[95:0], after[95:0]);
        if (hdr.tcp.isValid()) {
            hdr.tcp.checksum = checksum;
            hdr.tcp.src = l4_src;
            hdr.tcp.dst = l4_dst;
        } else if (hdr.udp.isValid()) {
            if (hdr.udp.checksum != 0) {
                hdr.udp.checksum = checksum;
                if (checksum == 0) {
                    hdr.udp.checksum = 0xffff;
                }
            }
            hdr.udp.src = l4_src;
            hdr.udp.dst = l4_dst;
        } else if (hdr.icmp.isValid()) {
            hdr.icmp.checksum = checksum;
        }
        hdr.ipv6.src = after[287:160];
        hdr.ipv6.dst = after[159:32];
        hdr.ipv6.dscp = ip_dscp;
    }
}

