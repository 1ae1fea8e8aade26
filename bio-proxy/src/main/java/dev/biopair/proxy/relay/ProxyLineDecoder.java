package dev.biopair.proxy.relay;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.codec.DecoderException;
import io.netty.handler.codec.haproxy.HAProxyCommand;
import io.netty.handler.codec.haproxy.HAProxyMessage;
import io.netty.handler.codec.haproxy.HAProxyProtocolVersion;
import io.netty.handler.codec.haproxy.HAProxyProxiedProtocol;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads a PROXY header of version 1, and leaves the pipeline. Netty's decoder refuses port 0, which is allowed. */
final class ProxyLineDecoder extends ByteToMessageDecoder {
    private static final int MAX_LINE_BYTES = 108;
    private static final Pattern TCP = Pattern.compile("PROXY (TCP[46]) (\\S+) (\\S+) (\\d{1,5}) (\\d{1,5})\r\n");
    private static final Pattern UNKNOWN = Pattern.compile("PROXY UNKNOWN( [^\n]*)?\r\n");

    @Override
    protected void decode(ChannelHandlerContext ctx, ByteBuf in, List<Object> out) {
        int end = in.bytesBefore(Math.min(in.readableBytes(), MAX_LINE_BYTES), (byte) '\n');
        if (end < 0 && in.readableBytes() < MAX_LINE_BYTES) {
            return;
        }
        try {
            ctx.fireChannelRead(parse(in.readCharSequence(end + 1, US_ASCII)));
        } catch (IllegalArgumentException | DecoderException e) {
            in.skipBytes(in.readableBytes());
            throw e;
        }
        ctx.pipeline().remove(this);
    }

    private static HAProxyMessage parse(CharSequence line) {
        Matcher tcp = TCP.matcher(line);
        if (tcp.matches()) {
            return new HAProxyMessage(
                    HAProxyProtocolVersion.V1,
                    HAProxyCommand.PROXY,
                    HAProxyProxiedProtocol.valueOf(tcp.group(1)),
                    tcp.group(2),
                    tcp.group(3),
                    Integer.parseInt(tcp.group(4)),
                    Integer.parseInt(tcp.group(5)));
        }
        if (UNKNOWN.matcher(line).matches()) {
            return new HAProxyMessage(
                    HAProxyProtocolVersion.V1, HAProxyCommand.PROXY, HAProxyProxiedProtocol.UNKNOWN, null, null, 0, 0);
        }
        throw new DecoderException("not a PROXY header");
    }
}
