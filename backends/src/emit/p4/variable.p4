// A slot is free when its value is 0, which is also what a missing key reads as.
control Variable_@name@(in bit<@key_bits@> key, in bit<2> mode, inout bit<@value_bits@> value, inout bit<1> full) {
    register<bit<@key_bits@>>(@slots@) keys;
    register<bit<@value_bits@>>(@slots@) values;
    counter(1, CounterType.packets) overflows;

    apply {
        bit<32> first;
        bit<32> second;
        hash(first, HashAlgorithm.crc32, 32w0, { key }, 32w@buckets@);
        hash(second, HashAlgorithm.crc32, 32w@buckets@, { key * 157 }, 32w@buckets@);

        bit<32> slot = NO_SLOT;
        bit<@value_bits@> old = 0;
        bit<32> probe;
        bit<@key_bits@> stored_key;
        bit<@value_bits@> stored;
        @probes@

        if (mode == READ) {
            value = old;
        } else {
            if (mode == ADD) {
                value = old + value;
            }
            if (slot != NO_SLOT) {
                keys.write(slot, key);
                values.write(slot, value);
            } else if (value != 0) {
                overflows.count(0);
                full = 1;
            }
        }
    }
}

