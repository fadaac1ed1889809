@variables@
@rewrite_control@
control Inbound(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    @instances@
    @rewriter@

    action discard() {
        meta.stage = 0;
        meta.leaves = 0;
    }

    action from_host() {
        meta.admitted = FROM_HOST;
    }

    action tagged() {
        meta.admitted = TAGGED;
    }

    action admit() {}

    action refuse() {
        meta.colour = RED;
    }

    action route(bit<32> rewrite) {
        meta.stage = 0;
        meta.leaves = BY_DESTINATION;
        meta.rewrite = rewrite;
    }

    action send(bit<9> port, bit<12> tag) {
        meta.stage = 0;
        meta.leaves = TO_PORT;
        meta.port = port;
        meta.next_tag = tag;
    }

    action deliver(bit<9> port, bit<32> rewrite) {
        meta.stage = 0;
        meta.leaves = TO_PORT;
        meta.port = port;
        meta.rewrite = rewrite;
    }

    action copy(bit<16> group) {
        meta.stage = 0;
        meta.leaves = TO_GROUP;
        meta.group = group;
    }

    action flood(bit<16> group) {
        meta.stage = 0;
        meta.leaves = TO_GROUP;
        meta.group = group;
        meta.flooding = 1;
    }

    action operate(bit<32> stage, bit<32> operation, bit<32> step) {
        meta.stage = stage;
        meta.operation = operation;
        meta.step = step;
    }

    @tables@
    apply {
        meta.ingress = (bit<32>)standard.ingress_port;
        if (hdr.link_tag.isValid()) {
            meta.vlan_tagged = 1;
            meta.vlan_id = hdr.link_tag.id;
            meta.vlan_pcp = hdr.link_tag.pcp;
        }
        if (hdr.eth_type.isValid()) {
            admission.apply();
        }

        if (meta.admitted == FROM_HOST && !hdr.own_tag.isValid()) {
            hdr.own_tag = hdr.link_tag;
            screens_0.apply();
            screens_1.apply();
            screens_2.apply();
            @caps@
            if (meta.colour == GREEN) {
                classes.apply();
            }
        } else if (meta.admitted == TAGGED && hdr.link_tag.isValid()) {
            meta.tag = hdr.link_tag.id;
            meta.vlan_tagged = 0;
            meta.vlan_id = 0;
            meta.vlan_pcp = 0;
            if (hdr.own_tag.isValid()) {
                meta.vlan_tagged = 1;
                meta.vlan_id = hdr.own_tag.id;
                meta.vlan_pcp = hdr.own_tag.pcp;
            }
            tags.apply();
        }
        hdr.link_tag.setInvalid();

        @stages@
        if (meta.leaves == BY_DESTINATION) {
            @rewrite@
            routes.apply();
        }

        if (meta.leaves == TO_PORT) {
            standard.egress_spec = meta.port;
        } else if (meta.leaves == TO_GROUP) {
            standard.mcast_grp = meta.group;
        } else {
            mark_to_drop(standard);
        }
    }
}

control Outbound(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    @rewriter@
    @counters@

    action finish_copy(bit<12> tag, bit<32> rewrite) {
        meta.next_tag = tag;
        meta.rewrite = rewrite;
    }

    table copies {
        key = {
            meta.group: exact;
            standard.egress_rid: exact;
        }
        actions = { finish_copy; NoAction; }
        const default_action = NoAction();
        size = @copies_size@;
    }

    apply {
        if (meta.leaves == TO_GROUP) {
            copies.apply();
        }
        @rewrite@
        if (meta.next_tag != 0) {
            hdr.link_tag.setValid();
            hdr.link_tag = { VLAN, 0, 0, meta.next_tag };
        }
        if (meta.flooding == 1 && standard.egress_port == standard.ingress_port) {
            mark_to_drop(standard);
        }
        @count@
    }
}

// Rewrites adjust the checksums themselves, and no checksum is verified.
control NoChecksums(inout headers_t hdr, inout metadata_t meta) {
    apply {}
}

V1Switch(Parse(), NoChecksums(), Inbound(), Outbound(), NoChecksums(), Deparse()) main;
