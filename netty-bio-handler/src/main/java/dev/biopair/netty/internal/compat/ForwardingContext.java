package dev.biopair.netty.internal.compat;

import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.concurrent.EventExecutor;
import io.netty.util.concurrent.Promise;
import java.lang.reflect.Proxy;

/**
 * The context of an {@code SslHandler} that has been replaced, and that its host may still call. Its {@code closeOutbound} and
 * {@code renegotiate} would work on the engine behind the successor's back. Both first ask for the executor, and if they are
 * not on it, hand it a task that holds their promise. So they are given an executor that passes the promise on instead.
 */
final class ForwardingContext {
    private ForwardingContext() {}

    static ChannelHandlerContext of(ChannelHandlerContext ctx, SslHandler successor) {
        return Members.proxy(ChannelHandlerContext.class, (proxy, method, arguments) -> {
            String caller = method.getName().equals("executor") ? callingMethodOfSslHandler() : "";
            return caller.equals("closeOutbound") || caller.equals("renegotiate")
                    ? forwardingExecutor(ctx.executor(), caller, successor)
                    : Members.invoke(ctx, method, arguments);
        });
    }

    @SuppressWarnings("unchecked") // It is the promise that renegotiate() was given.
    private static EventExecutor forwardingExecutor(EventExecutor executor, String call, SslHandler successor) {
        return Members.proxy(EventExecutor.class, (proxy, method, arguments) -> {
            if (method.getName().equals("inEventLoop")) {
                return false;
            }
            if (!method.getName().equals("execute")) {
                return Members.invoke(executor, method, arguments);
            }
            Promise<?> promise = Members.capturedBySslHandler(arguments[0], Promise.class);
            if (promise == null) {
                throw new IllegalStateException("this SslHandler has been replaced: call " + call
                        + " on the one in the pipeline, or switch with BioPairSslContext.wrap");
            }
            return call.equals("renegotiate")
                    ? successor.renegotiate((Promise<Channel>) promise)
                    : successor.closeOutbound((ChannelPromise) promise);
        });
    }

    /** The name of the method that called the proxy, or nothing if that is not one of {@code SslHandler} itself. */
    private static String callingMethodOfSslHandler() {
        return StackWalker.getInstance(StackWalker.Option.RETAIN_CLASS_REFERENCE)
                .walk(frames -> frames.filter(frame -> frame.getDeclaringClass() != ForwardingContext.class
                                && !Proxy.isProxyClass(frame.getDeclaringClass()))
                        .findFirst()
                        .filter(frame -> frame.getDeclaringClass() == SslHandler.class)
                        .map(StackWalker.StackFrame::getMethodName)
                        .orElse(""));
    }
}
