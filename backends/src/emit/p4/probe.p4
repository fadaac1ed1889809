probe = @slot@;
keys.read(stored_key, probe);
@read_name@
values.read(stored, probe);
if (stored != 0 && stored_key == key@same_name@) {
    slot = probe;
    old = stored;
} else if (stored == 0 && slot == NO_SLOT) {
    slot = probe;
}
