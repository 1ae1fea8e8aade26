/** The Netty TLS handler, its {@code SslHandler} adapter, the framing codecs and the relay. */
@SuppressWarnings("requires-automatic") // BlockHound has a stable module name, and no descriptor.
module dev.biopair.netty {
    requires transitive dev.biopair;
    requires transitive io.netty.codec;
    requires transitive io.netty.common;
    requires transitive io.netty.handler;
    requires transitive io.netty.transport;
    requires io.netty.transport.unix.common;
    requires static io.netty.codec.http;
    requires static io.netty.transport.classes.epoll;
    requires static jdk.jfr;
    requires static reactor.blockhound;

    exports dev.biopair.netty;
    exports dev.biopair.netty.codec;
    exports dev.biopair.netty.relay;
}
