package dev.biopair.examples.demo;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.util.StringJoiner;
import java.util.function.Consumer;

/** Sits under the TLS handler, tells each flush and each wait for input, and checks that no wait comes before a flush. */
final class FlightTrace extends ChannelDuplexHandler {
    private static final int RECORD_HEADER_SIZE = 5;

    private final Consumer<String> trace;
    private final ByteArrayOutputStream unflushed = new ByteArrayOutputStream();
    private boolean waiting;

    FlightTrace(Consumer<String> trace) {
        this.trace = trace;
    }

    @Override
    public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
        unflushed.writeBytes(ByteBufUtil.getBytes((ByteBuf) message));
        ctx.write(message, promise);
    }

    @Override
    public void flush(ChannelHandlerContext ctx) {
        if (unflushed.size() > 0) {
            trace.accept("  flush " + unflushed.size() + " bytes: " + describe(unflushed.toByteArray()));
            unflushed.reset();
        }
        ctx.flush();
    }

    @Override
    public void read(ChannelHandlerContext ctx) {
        if (unflushed.size() > 0) {
            throw new IllegalStateException("a wait for input began with " + unflushed.size() + " bytes unflushed");
        }
        if (!waiting && ctx.channel().isActive()) {
            waiting = true;
            trace.accept("  want-read, all output flushed");
        }
        ctx.read();
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        waiting = false;
        ctx.fireChannelRead(message);
    }

    /** Names the records from their headers, which are in clear. */
    private static String describe(byte[] flight) {
        StringJoiner names = new StringJoiner(", ");
        ByteBuffer records = ByteBuffer.wrap(flight);
        for (int at = 0; at < flight.length; at += RECORD_HEADER_SIZE + records.getChar(at + 3)) {
            names.add(name(flight[at], flight[at + RECORD_HEADER_SIZE]));
        }
        return names.toString();
    }

    private static String name(byte recordType, byte firstByte) {
        return switch (recordType) {
            case 20 -> "ChangeCipherSpec";
            case 21 -> "alert";
            case 22 -> firstByte == 1 ? "ClientHello" : firstByte == 2 ? "ServerHello" : "handshake";
            default -> "encrypted record";
        };
    }
}
