// The middlebox @name@. Run it as: click @name@.click DEVICE=eth0
//
// Each frame comes with the compiler's tag outermost, and must go back with it. A function sees the
// frame as its sender wrote it: put your own elements in its class.

define($DEVICE eth0);

@classes@

FromDevice($DEVICE, PROMISC true, METHOD PCAP, SNAPLEN 9216)
    -> tagged :: Classifier(12/8100, -)
    -> VLANDecap
    @chain@
    -> VLANEncap(ANNO)
    -> Queue(1024)
    -> ToDevice($DEVICE);

tagged[1] -> Discard;
