state question_label {
    packet.extract(hdr.dns_parts.next, ((bit<32>)packet.lookahead<bit<8>>() + 1) * 8);
    transition question_name;
}
