probe = @slot@;
keys.read(stored_key, probe);
values.read(stored, probe);
if (stored != 0 && stored_key == key) {
    slot = probe;
    old = stored;
} else if (stored == 0 && slot == NO_SLOT) {
    slot = probe;
}
