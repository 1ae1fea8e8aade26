package dev.biopair.proxy.keys;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.ssl.AbstractSniHandler;
import io.netty.util.concurrent.Future;
import java.util.Locale;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/** Finds the name that a client asks for, or null, before the server's engine sees its hello. */
final class HelloReader extends AbstractSniHandler<Boolean> {
    interface Listener {
        void nameRead(@Nullable String name) throws SSLException;
    }

    private static final int MAX_HELLO_BYTES = 64 * 1024;

    private final Listener listener;
    private String hello = "";

    HelloReader(Listener listener) {
        // The connection has a timer of its own, which the operator sets.
        super(MAX_HELLO_BYTES, 0);
        this.listener = listener;
    }

    @Override
    protected Future<Boolean> lookup(ChannelHandlerContext ctx, @Nullable ByteBuf clientHello) throws Exception {
        hello = clientHello == null ? "" : clientHello.toString(ISO_8859_1);
        return super.lookup(ctx, clientHello);
    }

    @Override
    protected Future<Boolean> lookup(ChannelHandlerContext ctx, @Nullable String hostname) {
        return ctx.executor().newSucceededFuture(true);
    }

    @Override
    protected void onLookupComplete(ChannelHandlerContext ctx, @Nullable String name, Future<Boolean> done)
            throws SSLException {
        // Netty gives the name in lower case, and the log and the target get the client's own spelling.
        int start = name == null ? -1 : hello.toLowerCase(Locale.ROOT).indexOf(name);
        listener.nameRead(name == null || start < 0 ? name : hello.substring(start, start + name.length()));
        ctx.pipeline().remove(this);
    }
}
