package dev.biopair.netty.codec.internal.websocket;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.http.websocketx.WebSocket13FrameEncoder;
import io.netty.handler.codec.http.websocketx.WebSocketFrame;
import java.security.SecureRandom;
import java.util.List;

/**
 * Encodes a client's frames. RFC 6455 wants each masking key from a strong source. Netty takes its own from
 * {@code ThreadLocalRandom}, with no way to change that on 4.1, so a strong key is laid over it.
 */
final class MaskingFrameEncoder extends WebSocket13FrameEncoder {
    private static final SecureRandom KEYS = new SecureRandom();

    MaskingFrameEncoder() {
        super(true);
    }

    @Override
    protected void encode(ChannelHandlerContext ctx, WebSocketFrame frame, List<Object> out) throws Exception {
        int keyAndPayload = Integer.BYTES + frame.content().readableBytes();
        super.encode(ctx, frame, out);
        // A masked frame is one new buffer. Masking its key along with its payload leaves it a valid frame.
        ByteBuf encoded = (ByteBuf) out.get(out.size() - 1);
        mask(encoded, encoded.writerIndex() - keyAndPayload, KEYS.nextInt());
    }

    private static void mask(ByteBuf bytes, int from, int key) {
        long twice = ((long) key << Integer.SIZE) | Integer.toUnsignedLong(key);
        int at = from;
        for (; at <= bytes.writerIndex() - Long.BYTES; at += Long.BYTES) {
            bytes.setLong(at, bytes.getLong(at) ^ twice);
        }
        for (int rest = key; at < bytes.writerIndex(); at++) {
            rest = Integer.rotateLeft(rest, Byte.SIZE);
            bytes.setByte(at, bytes.getByte(at) ^ rest);
        }
    }
}
