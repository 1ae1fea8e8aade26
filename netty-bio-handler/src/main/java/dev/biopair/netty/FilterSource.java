package dev.biopair.netty;

import static java.util.Objects.requireNonNull;

import dev.biopair.BioFilter;
import dev.biopair.HelloReader;
import dev.biopair.TlsFilter;
import io.netty.buffer.ByteBufAllocator;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Supplier;

/** Where a builder gets each handler's filter. */
interface FilterSource {
    /** A filter, with the checks that its engine's context asks for. */
    record Made(BioFilter filter, PeerChecks checks) {}

    Made create();

    boolean usesContext();

    static FilterSource server(SslContext context) {
        if (!context.isServer()) {
            throw new IllegalArgumentException("tlsServer needs a server context, and this one is for clients");
        }
        return fromSslHandlers(() -> context.newHandler(ByteBufAllocator.DEFAULT));
    }

    static FilterSource client(SslContext context, String host, int port) {
        if (!context.isClient()) {
            throw new IllegalArgumentException("tlsClient needs a client context, and this one is for servers");
        }
        requireNonNull(host, "host");
        return fromSslHandlers(() -> context.newHandler(ByteBufAllocator.DEFAULT, host, port));
    }

    /** Not {@code newEngine}: only an {@code SslHandler} is linked to the context's check of resumed sessions. */
    static FilterSource fromSslHandlers(Supplier<SslHandler> handlers) {
        return fromSslHandlers(handlers, HelloReader::new);
    }

    static FilterSource fromSslHandlers(Supplier<SslHandler> handlers, Supplier<HelloReader> hellos) {
        return new FilterSource() {
            @Override
            public Made create() {
                SslHandler handler = handlers.get();
                return new Made(new TlsFilter(handler.engine(), hellos.get()), PeerChecks.of(handler));
            }

            @Override
            public boolean usesContext() {
                return true;
            }
        };
    }

    static FilterSource once(BioFilter filter) {
        requireNonNull(filter, "filter");
        AtomicBoolean used = new AtomicBoolean();
        return new FilterSource() {
            @Override
            public Made create() {
                if (used.getAndSet(true)) {
                    throw new IllegalStateException("an engine or a filter serves one handler, which has been built");
                }
                return new Made(filter, PeerChecks.NONE);
            }

            @Override
            public boolean usesContext() {
                return false;
            }
        };
    }
}
