typedef bit<@value_bits@> Value_@name@;

control Variable_@name@(in bit<2> mode, inout Value_@name@ value) {
    register<Value_@name@>(1) values;

    apply {
        Value_@name@ old;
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

