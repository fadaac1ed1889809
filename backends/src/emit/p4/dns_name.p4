// The name is kept whole, with its length bytes, in lower case.
state question_label {
    meta.dns_label_left = packet.lookahead<bit<8>>() + 1;
    transition question_byte;
}

state question_byte {
    packet.extract(hdr.dns_name.next);
    meta.dns_qname = (meta.dns_qname << 8) | (bit<2040>)hdr.dns_name.last.value;
    meta.dns_label_left = meta.dns_label_left - 1;
    transition select(hdr.dns_name.last.value) {
        0x41 .. 0x5a: question_capital;
        default: question_next;
    }
}

state question_capital {
    meta.dns_qname = meta.dns_qname | 0x20;
    transition question_next;
}

state question_next {
    transition select(meta.dns_label_left) {
        0: question_name;
        default: question_byte;
    }
}
