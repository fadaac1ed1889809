meter(@count@, MeterType.bytes) meters;

action limit(bit<32> index) {
    meters.execute_meter(index, meta.colour);
}

action unlimited() {}

