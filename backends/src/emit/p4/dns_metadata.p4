bit<1> has_dns_rdata;
bit<1> has_dns_ttl;
bit<1> has_dns_qname;
bit<32> dns_rdata;
bit<32> dns_ttl;
bit<16> dns_answers_left;
bit<80> dns_record;
