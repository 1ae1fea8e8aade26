package dev.biopair.proxy.keys;

import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.ssl.AbstractSniHandler;
import io.netty.handler.ssl.OpenSslCredential;
import io.netty.handler.ssl.ReferenceCountedOpenSslEngine;
import io.netty.util.concurrent.Future;
import java.util.List;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * Gives BoringSSL every certificate for the name that the client asks for, so that it picks one that the client's ciphers
 * can use. Under TLS 1.2, Netty would pick by our ciphers alone.
 */
final class NativeKeyChoice extends AbstractSniHandler<List<OpenSslCredential>> {
    private final TlsContext context;
    private final ReferenceCountedOpenSslEngine engine;

    NativeKeyChoice(TlsContext context, ReferenceCountedOpenSslEngine engine) {
        this.context = context;
        this.engine = engine;
    }

    @Override
    protected Future<List<OpenSslCredential>> lookup(ChannelHandlerContext ctx, @Nullable String hostname) {
        return ctx.executor().newSucceededFuture(context.nativeCredentials(hostname));
    }

    @Override
    protected void onLookupComplete(
            ChannelHandlerContext ctx, @Nullable String hostname, Future<List<OpenSslCredential>> found)
            throws SSLException {
        for (OpenSslCredential credential : found.getNow()) {
            engine.addCredential(credential);
        }
        ctx.pipeline().remove(this);
    }
}
