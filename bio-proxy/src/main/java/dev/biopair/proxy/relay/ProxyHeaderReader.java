package dev.biopair.proxy.relay;

import dev.biopair.proxy.report.Log;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelPipeline;
import io.netty.handler.codec.DecoderException;
import io.netty.handler.codec.haproxy.HAProxyMessage;
import io.netty.handler.codec.haproxy.HAProxyMessageDecoder;
import io.netty.handler.codec.haproxy.HAProxyProxiedProtocol;
import io.netty.util.NetUtil;
import io.netty.util.ReferenceCountUtil;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import org.jspecify.annotations.Nullable;

/** Waits for the header, of version 1 or 2, in which a balancer says who its client is. */
final class ProxyHeaderReader extends Opening {
    private static final int MAX_TLV_BYTES = 16 * 1024;

    ProxyHeaderReader(Relay relay, Channel socket) {
        super(relay, socket);
    }

    @Override
    void addHandlers(ChannelPipeline pipeline) {
        pipeline.addLast(new VersionCheck());
    }

    @Override
    void failed(Throwable cause) {
        // The decoder's own message would quote whatever came in the header's place.
        relay.headerFailed(
                cause instanceof DecoderException ? "it is missing or malformed" : Log.describe(cause), hasHeard());
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        try {
            if (message instanceof HAProxyMessage header) {
                Origin origin = originOf(header);
                if (succeed()) {
                    relay.headerRead(origin);
                }
            }
        } catch (UnknownHostException e) {
            fail(new DecoderException(e));
        } finally {
            ReferenceCountUtil.release(message);
        }
    }

    /** Null if the balancer speaks for itself, or for a client that has no TCP address. */
    private static @Nullable Origin originOf(HAProxyMessage header) throws UnknownHostException {
        HAProxyProxiedProtocol protocol = header.proxiedProtocol();
        if (protocol != HAProxyProxiedProtocol.TCP4 && protocol != HAProxyProxiedProtocol.TCP6) {
            return null;
        }
        return new Origin(
                literal(header.sourceAddress(), header.sourcePort()),
                literal(header.destinationAddress(), header.destinationPort()));
    }

    private static InetSocketAddress literal(String host, int port) throws UnknownHostException {
        return new InetSocketAddress(InetAddress.getByAddress(NetUtil.createByteArrayFromIpAddressString(host)), port);
    }

    /** Picks the decoder by the first byte, and so refuses at once a client that knows nothing of the header. */
    private final class VersionCheck extends ChannelInboundHandlerAdapter {
        @Override
        public void channelRead(ChannelHandlerContext ctx, Object message) {
            ByteBuf in = (ByteBuf) message;
            byte first = in.getByte(in.readerIndex());
            if (first == 'P' || first == '\r') {
                ctx.pipeline()
                        .replace(
                                this,
                                null,
                                first == 'P' ? new ProxyLineDecoder() : new HAProxyMessageDecoder(MAX_TLV_BYTES));
                ctx.fireChannelRead(in);
            } else {
                in.release();
                fail(new DecoderException());
            }
        }
    }
}
