header dns_t {
    bit<16> id;
    bit<1> is_reply;
    bit<15> flags;
    bit<16> questions;
    bit<16> answers;
    bit<32> other_counts;
}

header dns_byte_t {
    bit<8> value;
}

// A label, a pointer, the fixed part of a record, or its data.
header dns_part_t {
    varbit<4096> bytes;
}

