typedef bit<@key_bits@> Key_@name@;
typedef bit<@value_bits@> Value_@name@;
const bit<32> BUCKETS_@name@ = @buckets@;

// A slot is free when its value is 0, which is also what a missing key reads as.
control Variable_@name@(in Key_@name@ key, @name_parameter@in bit<2> mode, inout Value_@name@ value, inout bit<1> full) {
    register<Key_@name@>(8 * BUCKETS_@name@) keys;
    @names@
    register<Value_@name@>(8 * BUCKETS_@name@) values;
    counter(1, CounterType.packets) overflows;

    apply {
        bit<32> first;
        bit<32> second;
        hash(first, HashAlgorithm.crc32, 32w0, { key@hashed@ }, BUCKETS_@name@);
        hash(second, HashAlgorithm.crc32, BUCKETS_@name@, { key * 157@mixed@ }, BUCKETS_@name@);

        bit<32> slot = NO_SLOT;
        Value_@name@ old = 0;
        bit<32> probe;
        Key_@name@ stored_key;
        @stored_name@
        Value_@name@ stored;
        @probes@

        if (mode == READ) {
            value = old;
        } else {
            if (mode == ADD) {
                value = old + value;
            }
            if (slot != NO_SLOT) {
                keys.write(slot, key);
                @write_name@
                values.write(slot, value);
            } else if (value != 0) {
                overflows.count(0);
                full = 1;
            }
        }
    }
}

