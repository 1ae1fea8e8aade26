/** OpenSSL's BIO pair, and the filters that sit on it. */
@SuppressWarnings("module") // The handler's module is built after this one.
module dev.biopair {
    requires transitive io.netty.buffer;
    requires io.netty.common;
    requires static transitive org.jspecify;

    exports dev.biopair;
    exports dev.biopair.internal.tls to
            dev.biopair.netty;
}
