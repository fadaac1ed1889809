
// A parser error, such as running out of dns_parts, leaves the fields not yet read absent.
state choose_dns {
    transition select(hdr.udp.src, hdr.udp.dst) {
        (53, _): parse_dns;
        (_, 53): parse_dns;
        default: accept;
    }
}

state parse_dns {
    packet.extract(hdr.dns);
    meta.dns_answers_left = hdr.dns.answers;
    transition select(hdr.dns.questions) {
        1: question_name;
        default: accept;
    }
}

state question_name {
    transition select(packet.lookahead<bit<8>>()) {
        0: question_end;
        0 &&& 0xc0: question_label;
        default: accept;
    }
}

@question@

state question_end {
    packet.extract(hdr.dns_parts.next, 40);
    meta.has_dns_qname = 1;
    transition select(hdr.udp.src, hdr.dns.is_reply) {
        (53, 1): next_answer;
        default: accept;
    }
}

state next_answer {
    transition select(meta.dns_answers_left) {
        0: accept;
        default: answer_name;
    }
}

state answer_name {
    transition select(packet.lookahead<bit<8>>()) {
        0: answer_root;
        0xc0 &&& 0xc0: answer_pointer;
        0 &&& 0xc0: answer_label;
        default: accept;
    }
}

state answer_label {
    packet.extract(hdr.dns_parts.next, ((bit<32>)packet.lookahead<bit<8>>() + 1) * 8);
    transition answer_name;
}

state answer_root {
    packet.extract(hdr.dns_parts.next, 8);
    transition answer_record;
}

state answer_pointer {
    packet.extract(hdr.dns_parts.next, 16);
    transition answer_record;
}

// Type and class, lifetime, length of the data.
state answer_record {
    meta.dns_record = packet.lookahead<bit<80>>();
    meta.dns_answers_left = meta.dns_answers_left - 1;
    transition select(meta.dns_record[79:48], meta.dns_record[15:0]) {
        (0x00010001, 4): answer_address;
        default: answer_other;
    }
}

state answer_other {
    packet.extract(hdr.dns_parts.next, ((bit<32>)meta.dns_record[15:0] + 10) * 8);
    transition next_answer;
}

state answer_address {
    packet.extract(hdr.dns_parts.next, 80);
    meta.dns_rdata = packet.lookahead<bit<32>>();
    meta.dns_ttl = meta.dns_record[47:16];
    meta.has_dns_rdata = 1;
    meta.has_dns_ttl = 1;
    transition accept;
}
