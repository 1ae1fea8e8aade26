/** OpenSSL's BIO pair, and the filters that sit on it. */
module dev.biopair {
    requires transitive io.netty.buffer;
    requires io.netty.common;
    requires static transitive org.jspecify;

    exports dev.biopair;
}
