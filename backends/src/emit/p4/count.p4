// A copy for this port is only counted. Its tag says for which query.
if (standard.egress_port == 509) {
    counters.count((bit<32>)meta.next_tag);
    mark_to_drop(standard);
}
