control Variable_@name@(in bit<2> mode, inout bit<@value_bits@> value) {
    register<bit<@value_bits@>>(1) values;

    apply {
        bit<@value_bits@> old;
        values.read(old, 0);
        if (mode == READ) {
            value = old;
        } else {
            if (mode == ADD) {
                value = old + value;
            }
            values.write(0, value);
        }
    }
}

