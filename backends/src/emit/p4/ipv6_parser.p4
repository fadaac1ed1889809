state parse_ipv6 {
    packet.extract(hdr.ipv6);
    meta.ip_length = (bit<32>)hdr.ipv6.length + 40;
    verify(meta.ip_start + meta.ip_length <= standard.packet_length, error.PacketTooShort);
    meta.addr_src = hdr.ipv6.src;
    meta.addr_src_0 = hdr.ipv6.src[127:96];
    meta.addr_src_1 = hdr.ipv6.src[95:64];
    meta.addr_src_2 = hdr.ipv6.src[63:32];
    meta.addr_src_3 = hdr.ipv6.src[31:0];
    meta.addr_dst = hdr.ipv6.dst;
    meta.addr_dst_0 = hdr.ipv6.dst[127:96];
    meta.addr_dst_1 = hdr.ipv6.dst[95:64];
    meta.addr_dst_2 = hdr.ipv6.dst[63:32];
    meta.addr_dst_3 = hdr.ipv6.dst[31:0];
    meta.ip_dscp = hdr.ipv6.dscp;
    meta.ip_next = hdr.ipv6.next;
    meta.payload_start = 40;
    transition choose_extension;
}

// The protocol stays 0, which no edge admits, unless the extension headers come to an end.
state choose_extension {
    transition select(meta.ip_next) {
        0: parse_options_header;
        43: parse_options_header;
        60: parse_options_header;
        51: parse_authentication_header;
        44: parse_fragment_header;
        default: read_protocol;
    }
}

state parse_options_header {
    meta.extension = packet.lookahead<bit<32>>();
    meta.extension_length = ((bit<32>)meta.extension[23:16] + 1) * 8;
    transition skip_extension;
}

state parse_authentication_header {
    meta.extension = packet.lookahead<bit<32>>();
    meta.extension_length = ((bit<32>)meta.extension[23:16] + 2) * 4;
    transition skip_extension;
}

state parse_fragment_header {
    verify(meta.payload_start + 8 <= meta.ip_length, error.PacketTooShort);
    meta.extension = packet.lookahead<bit<32>>();
    meta.extension_length = 8;
    transition select(meta.extension[15:0]) {
        0: skip_extension;
        0 &&& 0xfff8: first_fragment_header;
        default: later_fragment_header;
    }
}

state first_fragment_header {
    meta.ip_frag = 1;
    transition skip_extension;
}

state later_fragment_header {
    meta.ip_frag = 2;
    meta.ip_proto = 44;
    transition accept;
}

state skip_extension {
    meta.ip_next = meta.extension[31:24];
    meta.payload_start = meta.payload_start + meta.extension_length;
    verify(meta.payload_start <= meta.ip_length, error.PacketTooShort);
    packet.extract(hdr.extensions.next, meta.extension_length * 8);
    transition choose_extension;
}

state read_protocol {
    meta.ip_proto = meta.ip_next;
    transition select(meta.ip_next) {
        6: parse_tcp;
        17: parse_udp;
        58: parse_icmpv6;
        default: accept;
    }
}

state parse_icmpv6 {
    verify(meta.payload_start + 8 <= meta.ip_length, error.PacketTooShort);
    packet.extract(hdr.icmp);
    meta.icmp_type = hdr.icmp.kind;
    meta.icmp_code = hdr.icmp.code;
    transition select(hdr.icmp.kind, hdr.icmp.code) {
        (135, 0): read_target;
        (136, 0): read_target;
        default: accept;
    }
}

state read_target {
    verify(meta.payload_start + 24 <= meta.ip_length, error.PacketTooShort);
    meta.nd_target = packet.lookahead<bit<128>>();
    meta.nd_target_0 = meta.nd_target[127:96];
    meta.nd_target_1 = meta.nd_target[95:64];
    meta.nd_target_2 = meta.nd_target[63:32];
    meta.nd_target_3 = meta.nd_target[31:0];
    transition accept;
}

