package dev.biopair.netty.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.Payloads;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import java.util.Random;

/** A client or a target, which sends its part of a known stream and then ends as its plan says. */
final class SimPeer extends ChannelInboundHandlerAdapter {
    private static final byte[] STREAM = Payloads.random(1 << 20, 22);

    enum Plan {
        END_CLEANLY,
        /** It sends nothing until it has seen the other peer's end, and then ends cleanly. */
        REPLY,
        RESET,
        /** A FIN with no close_notify. */
        TRUNCATE,
        SEND_DAMAGED_RECORD,
        NEVER_END
    }

    final SimLeg leg;
    final SimSocket socket;
    final Plan plan;
    final int length;
    private final int maxWrite;
    private final int offset;
    private SimPeer other;
    private BioPairHandler tls;
    private int sent;
    private int writesUnderWay;
    private boolean failed;
    private boolean sawEndInClear;

    /** Whether it has carried its plan out. */
    boolean ended;

    /** The bytes whose writes succeeded. */
    int written;

    int received;
    boolean receivedWrongBytes;

    SimPeer(Random random) {
        leg = SimLeg.random(random);
        socket = new SimSocket(leg);
        Plan drawn = Plan.values()[random.nextInt(random.nextBoolean() ? 2 : Plan.values().length)];
        boolean needsTls = drawn == Plan.TRUNCATE || drawn == Plan.SEND_DAMAGED_RECORD;
        plan = needsTls && leg.tls() == null ? Plan.RESET : drawn;
        maxWrite = 1 << (random.nextInt(5) * 4 + 1);
        length = random.nextInt(6) == 0 ? 0 : random.nextInt(Math.min(maxWrite * 500, 400_000));
        offset = random.nextInt(STREAM.length - length);
    }

    void start(SimPeer otherPeer, ByteBufAllocator allocator, boolean server) {
        other = otherPeer;
        socket.config().setAllowHalfClosure(true).setAutoClose(false).setAllocator(allocator);
        tls = leg.addPeerEnd(socket, server);
        if (tls != null) {
            tls.replyAfterCloseNotify();
        }
        socket.pipeline().addLast(this);
    }

    boolean sawCleanEnd() {
        return tls == null ? sawEndInClear : tls.sslCloseFuture().isSuccess();
    }

    boolean isEstablished() {
        return tls == null ? socket.isRegistered() : tls.handshakeFuture().isSuccess();
    }

    boolean plansCleanEnd() {
        return plan == Plan.END_CLEANLY || plan == Plan.REPLY;
    }

    /** Takes its next step, and returns whether there was one. */
    boolean act(Random random) {
        if (!socket.isActive() || !socket.isRegistered()) {
            return false;
        }
        boolean inputOver = socket.isInputShutdown() || sawCleanEnd();
        if (inputOver && (ended || failed || !sawCleanEnd()) && writesUnderWay == 0) {
            // Beneath TLS, so that no close_notify is sent but the planned one.
            socket.config().setSoLinger(ended && plansCleanEnd() ? -1 : 0);
            socket.unsafe().close(socket.newPromise());
            return true;
        }
        if (ended || failed || !isEstablished() || (plan == Plan.REPLY && !sawCleanEnd()) || writesUnderWay > 0) {
            return false;
        }
        if (sent == length) {
            end();
            return ended;
        }
        for (int writes = 1 + random.nextInt(maxWrite < 100 ? 400 : 4); writes > 0 && sent < length; writes--) {
            int count = Math.min(length - sent, 1 + random.nextInt(maxWrite));
            write(Unpooled.wrappedBuffer(STREAM, offset + sent, count), count);
            sent += count;
        }
        return true;
    }

    private void write(ByteBuf data, int count) {
        writesUnderWay++;
        socket.writeAndFlush(data).addListener(write -> {
            writesUnderWay--;
            failed |= !write.isSuccess();
            written += write.isSuccess() ? count : 0;
        });
    }

    private void end() {
        ended = plan != Plan.NEVER_END;
        switch (plan) {
            case END_CLEANLY, REPLY -> {
                writesUnderWay++;
                (tls == null ? socket.shutdownOutput() : tls.shutdownOutput()).addListener(sent -> writesUnderWay--);
            }
            case RESET -> {
                socket.config().setSoLinger(0);
                socket.unsafe().close(socket.newPromise());
            }
            case TRUNCATE -> socket.shutdownOutput();
            case SEND_DAMAGED_RECORD ->
                socket.pipeline()
                        .context(tls)
                        .writeAndFlush(Unpooled.buffer()
                                .writeMedium(0x170303)
                                .writeShort(40)
                                .writeZero(40));
            case NEVER_END -> {}
        }
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        ByteBuf data = (ByteBuf) message;
        int count = data.readableBytes();
        receivedWrongBytes |= received + count > other.sent
                || !data.equals(Unpooled.wrappedBuffer(STREAM, other.offset + received, count));
        received += count;
        data.release();
    }

    @Override
    public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
        if (event instanceof ChannelInputShutdownEvent) {
            sawEndInClear = socket.hasReceivedFin();
        }
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        failed = true;
    }

    void assertReceivedAPrefix() {
        assertThat(receivedWrongBytes)
                .as("it received what the other had not sent")
                .isFalse();
    }

    @Override
    public String toString() {
        return leg + " " + plan + " of " + length + " in writes of " + maxWrite + ": wrote " + written + ", received "
                + received + (ended ? ", ended" : "") + (sawCleanEnd() ? ", saw a clean end" : "");
    }
}
