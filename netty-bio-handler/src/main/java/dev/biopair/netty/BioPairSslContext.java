package dev.biopair.netty;

import static java.util.Objects.requireNonNull;

import dev.biopair.HelloReader;
import io.netty.buffer.ByteBufAllocator;
import io.netty.handler.ssl.JdkSslContext;
import io.netty.handler.ssl.ReferenceCountedOpenSslContext;
import io.netty.handler.ssl.ResumableX509ExtendedTrustManager;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.ReferenceCountUtil;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLSessionContext;
import org.jspecify.annotations.Nullable;

/**
 * An {@link SslContext} whose every {@code newHandler} gives a {@link BioPairSslHandler}: the one line with which code
 * written for {@link SslHandler} switches.
 *
 * <pre>{@code
 * SslContext context = BioPairSslContext.wrap(SslContextBuilder.forServer(certificate, key).build());
 * }</pre>
 *
 * <p>Engines are the wrapped context's own, so its host-name checking, ALPN and session cache stay as they are, and its
 * {@link ResumableX509ExtendedTrustManager} is called on resumed sessions. Where that cannot be done, {@code wrap}
 * refuses: see {@link BioPairHandler.Builder#callResumableTrustManager}.
 *
 * <p>The wrapped context stays the caller's, to release if it is reference-counted. Any thread may call.
 */
public final class BioPairSslContext extends SslContext {
    private final SslContext delegate;
    private final Consumer<? super BioPairHandler.Builder> options;

    private BioPairSslContext(SslContext delegate, Consumer<? super BioPairHandler.Builder> options) {
        this.delegate = delegate;
        this.options = options;
    }

    /**
     * Wraps a context, with the default options.
     *
     * @param context the context that makes the engines
     * @return a context that makes our handlers
     */
    public static SslContext wrap(SslContext context) {
        return wrap(context, builder -> {});
    }

    /**
     * Wraps a context. Wrapping a wrapped one replaces its options.
     *
     * @param context the context that makes the engines
     * @param options sets options on each handler's builder, and must not build; it is tried once at once, so that a
     *     bad option fails here, and may later run on any thread
     * @return a context that makes our handlers
     */
    public static SslContext wrap(SslContext context, Consumer<? super BioPairHandler.Builder> options) {
        SslContext original = unwrap(requireNonNull(context, "context"));
        Successors.tryOptions(options).checkUsable();
        return new BioPairSslContext(original, options);
    }

    private static SslContext unwrap(SslContext context) {
        return context instanceof BioPairSslContext wrapper ? wrapper.delegate : context;
    }

    @Override
    protected SslHandler newHandler(ByteBufAllocator alloc, boolean startTls) {
        return adapt(delegate.newHandler(alloc), null);
    }

    @Override
    protected SslHandler newHandler(ByteBufAllocator alloc, boolean startTls, Executor executor) {
        return adapt(delegate.newHandler(alloc), executor);
    }

    @Override
    protected SslHandler newHandler(ByteBufAllocator alloc, String peerHost, int peerPort, boolean startTls) {
        return adapt(delegate.newHandler(alloc, peerHost, peerPort), null);
    }

    @Override
    protected SslHandler newHandler(
            ByteBufAllocator alloc, String peerHost, int peerPort, boolean startTls, Executor executor) {
        return adapt(delegate.newHandler(alloc, peerHost, peerPort), executor);
    }

    private SslHandler adapt(SslHandler original, @Nullable Executor executor) {
        // Only a context that is not one of Netty's own can have kept the handler, or listened to its futures.
        boolean mayBeHeld = !(delegate instanceof JdkSslContext || delegate instanceof ReferenceCountedOpenSslContext);
        try {
            return Successors.successorOf(
                    original,
                    new HelloReader(),
                    builder -> {
                        options.accept(builder);
                        if (executor != null) {
                            builder.taskExecutor(executor);
                        }
                    },
                    mayBeHeld);
        } catch (RuntimeException e) {
            ReferenceCountUtil.release(original.engine());
            throw e;
        }
    }

    @Override
    public boolean isClient() {
        return delegate.isClient();
    }

    @Override
    public List<String> cipherSuites() {
        return delegate.cipherSuites();
    }

    @Override
    public long sessionCacheSize() {
        return delegate.sessionCacheSize();
    }

    @Override
    public long sessionTimeout() {
        return delegate.sessionTimeout();
    }

    @Override
    @SuppressWarnings("deprecation") // The abstract method returns this type.
    public io.netty.handler.ssl.ApplicationProtocolNegotiator applicationProtocolNegotiator() {
        return delegate.applicationProtocolNegotiator();
    }

    @Override
    public SSLEngine newEngine(ByteBufAllocator alloc) {
        return delegate.newEngine(alloc);
    }

    @Override
    public SSLEngine newEngine(ByteBufAllocator alloc, String peerHost, int peerPort) {
        return delegate.newEngine(alloc, peerHost, peerPort);
    }

    @Override
    public SSLSessionContext sessionContext() {
        return delegate.sessionContext();
    }
}
