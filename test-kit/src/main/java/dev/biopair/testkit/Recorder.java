package dev.biopair.testkit;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.util.ReferenceCountUtil;
import java.io.ByteArrayOutputStream;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.BiConsumer;

/** An application that keeps all it is told. Any thread may look. */
public final class Recorder extends ChannelInboundHandlerAdapter {
    /** Stands in {@link #events} for a run of data. */
    public static final String DATA = "data";

    public static final String INACTIVE = "inactive";

    /** User events, {@link #DATA} and {@link #INACTIVE}, in order. */
    public final List<Object> events = new CopyOnWriteArrayList<>();

    public final List<Throwable> errors = new CopyOnWriteArrayList<>();

    /** Runs after each message has been recorded. */
    public volatile BiConsumer<ChannelHandlerContext, byte[]> onData = (ctx, bytes) -> {};

    /** Runs after each user event has been recorded. */
    public volatile BiConsumer<ChannelHandlerContext, Object> onEvent = (ctx, event) -> {};

    private final ByteArrayOutputStream received = new ByteArrayOutputStream();

    public byte[] bytes() {
        return received.toByteArray();
    }

    public int size() {
        return received.size();
    }

    public String text() {
        return received.toString(ISO_8859_1);
    }

    public <T> List<T> events(Class<T> type) {
        return events.stream().filter(type::isInstance).map(type::cast).toList();
    }

    /** Sends back all that arrives. */
    public Recorder echo() {
        onData = (ctx, bytes) ->
                ctx.writeAndFlush(ctx.alloc().buffer(bytes.length).writeBytes(bytes));
        return this;
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        byte[] bytes = ByteBufUtil.getBytes((ByteBuf) message);
        ReferenceCountUtil.release(message);
        if (events.isEmpty() || !events.get(events.size() - 1).equals(DATA)) {
            events.add(DATA);
        }
        received.writeBytes(bytes);
        onData.accept(ctx, bytes);
    }

    @Override
    public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
        events.add(event);
        onEvent.accept(ctx, event);
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        errors.add(cause);
    }

    @Override
    public void channelInactive(ChannelHandlerContext ctx) {
        events.add(INACTIVE);
    }
}
