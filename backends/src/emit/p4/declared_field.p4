// @name@
if ((@protocols@) && meta.ip_length >= meta.payload_start + @end@) {
    meta.@field@ = packet.lookahead<bit<@end_bits@>>()[@slice@];
    meta.has_@field@ = 1;
}
